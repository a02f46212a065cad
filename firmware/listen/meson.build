intake = files('intake.c', '../tuner/midi.c')

if cc.has_header('alsa/asoundlib.h', required: false)
  sources = files(
    '../monitor/line.c',
    '../tuner/display.c',
    'arguments.c',
    'device.c',
    'libasound.c',
    'main.c',
    'midi_port.c',
    'process.c',
    'recording.c',
    'report.c',
    'samples.c',
  )
  # Not static, even in a cross build: it loads the board's own libasound, which knows the board's devices.
  linux_programs += {
    'frcn-listen': {
      'sources': sources + intake,
      'c_args': flags + ['-D_DEFAULT_SOURCE', '-D_FILE_OFFSET_BITS=64', '-DTUNER_A4=' + facts['a4'][0]],
      'link_args': flags + ['-Wl,--gc-sections'],
      'dependencies': [frcn_dep, cc.find_library('dl', required: false)],
    },
  }
endif
