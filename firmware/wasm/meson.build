# The module that web/ loads. It links the very library that the monitor gates, and imports nothing.
executable(
  'frcn',
  'module.c',
  c_args: flags,
  link_args: ['-nostartfiles', '-Wl,--no-entry', '-Wl,--strip-all', '-Wl,--stack-first'],
  dependencies: frcn_dep,
  name_suffix: 'wasm',
)
