if cc.has_header('lv2/core/lv2.h', required: false)
  plugin = shared_module(
    'frcn',
    files('plugin.c') + intake,
    name_prefix: '',
    c_args: flags,
    # Every symbol is bound at loading, so that `run` never enters the dynamic linker.
    link_args: flags + ['-Wl,--gc-sections,--exclude-libs,ALL,-z,now'],
    gnu_symbol_visibility: 'hidden',
    dependencies: frcn_dep,
  )
  plugin_bundle += [plugin, files('frcn.ttl', 'manifest.ttl')]
endif
