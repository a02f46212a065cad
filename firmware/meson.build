cc = meson.get_compiler('c')
bare_metal = facts['family'] == ['mcu']
native = meson.is_cross_build() ? [] : cc.first_supported_argument('-march=native', '-mcpu=native')
flags = meson.get_external_property('flags', native) + ['-fno-math-errno', '-ffunction-sections', '-fdata-sections']
wasm = facts['family'] == ['wasm']
if wasm
  # wasm-ld lacks --start-group, which Meson gives it when there is more than one library.
  libm = declare_dependency()
elif bare_metal
  libm = declare_dependency(link_args: '-lm')
else
  libm = cc.find_library('m', required: false)
endif

choices = []
foreach name : ['width', 'arith', 'policy', 'kernel']
  choices += '--@0@=@1@'.format(name, get_option(name))
endforeach
all_flags = ' '.join(['-O' + get_option('optimization')] + flags + get_option('c_args'))
generated = custom_target(
  'generated C',
  command: [steps, 'generate', facts['board'], facts['model'], '@OUTDIR@', '@DEPFILE@', choices, '--flags=' + all_flags],
  env: python_path,
  output: facts['generated'],
  depfile: 'generated.d',
)
headers = []
foreach output : generated.to_list()
  headers += output.full_path().endswith('.h') ? [output] : []
endforeach

frcn_library = static_library('frcn', generated, c_args: flags + facts['hot'], pic: not bare_metal)
frcn_dep = declare_dependency(link_with: frcn_library, sources: headers, include_directories: '.', dependencies: libm)

programs = {
  'frcn-monitor': files('monitor/commands.c', 'monitor/monitor.c', 'monitor/timing.c'),
}
if not wasm
  programs += {'frcn-tuner': files('examples/tuner.c')}
endif
# Only the board's own port has its audio input.
listening = {}
output = get_option('tuner')
if facts['tuner'].length() > 0 and output != 'none'
  tuner_sources = files('tuner/display.c', 'tuner/midi.c', 'tuner/outbox.c', 'tuner/tuner.c')
  listening += {'frcn-adc-tuner': tuner_sources + files(facts['tuner'])}
endif
tuner_flags = [
  '-DTUNER_MIDI=@0@'.format(output.startswith('midi').to_int()),
  '-DTUNER_BENDS=@0@'.format((output == 'midi-bend').to_int()),
  '-DTUNER_A4=' + facts['a4'][0],
]

link_flags = flags + ['-Wl,--gc-sections']
if bare_metal
  link_flags += ['-nostartfiles', '-L' + meson.current_source_dir(), '-Wl,--print-memory-usage']
  objcopy = find_program('objcopy')
elif meson.is_cross_build()
  link_flags += '-static'
endif

if wasm
  subdir('wasm')
endif

everything = []
# A board that QEMU lacks has a second port: its stand-in's start-up, around the very same library.
foreach port : facts['ports']
  port_library = static_library(port, facts[port + '.sources'], 'monitor/line.c', headers, c_args: flags)
  foreach name, sources : programs + (port == 'port' ? listening : {})
    stem = port == 'port' ? name : name + '-' + port
    program = executable(
      stem,
      sources,
      c_args: flags + (name in listening ? tuner_flags : []),
      link_args: link_flags + facts[port + '.link'],
      link_depends: facts[port + '.scripts'],
      objects: port_library.extract_all_objects(recursive: false),
      dependencies: frcn_dep,
      name_suffix: bare_metal ? 'elf' : [],
    )
    everything += program
    foreach suffix, format : bare_metal ? {'.bin': 'binary', '.hex': 'ihex'} : {}
      everything += custom_target(input: program, output: stem + suffix, command: [objcopy, '-O', format, '@INPUT@', '@OUTPUT@'], build_by_default: true)
    endforeach
    if stem == 'frcn-monitor'
      monitor = program
    endif
  endforeach
endforeach

linux_programs = {}
plugin_bundle = []
if not bare_metal and not wasm and output != 'none'
  subdir('listen')
  subdir('lv2')
endif
# Declared here, since Meson would put them in their sources' folders.
foreach name, parts : linux_programs
  everything += executable(name, kwargs: parts)
endforeach
if plugin_bundle.length() > 0
  copy = ['sh', '-c', 'rm -rf "$0" && mkdir "$0" && cp "$@" "$0"', '@OUTPUT@', '@INPUT@']
  custom_target(input: plugin_bundle, output: 'frcn.lv2', command: copy, build_by_default: true)
endif

if not meson.is_cross_build()
  test('golden frames', monitor, args: ['identify', 'gate'], timeout: 120)
endif
if not meson.is_cross_build() or facts['emulated'] == ['yes']
  test('gate', python, args: ['-m', 'frcn.harness.meson_steps', 'gate', meson.project_build_root()], env: python_path, depends: everything, timeout: 300)
endif
