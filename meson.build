project(
  'frcn',
  'c',
  license: 'MIT',
  meson_version: '>=1.1',
  default_options: ['c_std=c11', 'optimization=2', 'debug=false', 'warning_level=2', 'werror=true', 'b_staticpic=false'],
)
fs = import('fs')
root = meson.current_source_dir()

# The first Python that has what the generator needs: the one named, the checkout's, the PATH's, Meson's own.
candidates = get_option('python') != '' ? [get_option('python')] : [root / '.venv/bin/python', 'python3', '']
python = disabler()
foreach name : candidates
  found = name == '' ? import('python').find_installation(required: false) : find_program(name, native: true, required: false)
  if found.found() and run_command(found, '-c', 'import jinja2, numpy, tomllib', check: false).returncode() == 0
    python = found
    break
  endif
endforeach
if is_disabler(python)
  error('The generator needs Python 3.11 or later with NumPy and Jinja2. Run ci/setup, or name one with -Dpython=PATH.')
endif
steps = [python, '-m', 'frcn.harness.meson_steps']
# In a checkout the package lies below this file; installed, this file lies inside the package.
python_path = {'PYTHONPATH': fs.is_dir(root / 'frcn') ? root : fs.parent(root)}

crossed = meson.get_external_property('board', meson.is_cross_build() ? '' : 'host')
board = get_option('board') != '' ? get_option('board') : crossed
described = run_command(steps, 'describe', root, board, get_option('model'), '--a4=' + get_option('a4'), env: python_path, check: false)
if described.returncode() != 0
  error(described.stderr().strip())
endif
facts = {}
foreach fact : described.stdout().strip().split('\n')
  words = fact.split('\t')
  values = []
  foreach index : range(1, words.length())
    values += words[index]
  endforeach
  facts += {words[0]: values}
endforeach
foreach path : facts['read']
  fs.read(path, encoding: 'latin-1') # so that an edit to it configures the build again
endforeach

subdir('firmware')
