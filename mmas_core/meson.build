cc = meson.get_compiler('c')
fs = import('fs')

openmp = dependency('openmp', language: 'c', required: false)
if not openmp.found()
  error(cc.get_id(), 'has no OpenMP here. Use GCC (CC=gcc), or install libomp for Clang.')
endif

caches = ['__pycache__', 'instances/__pycache__', 'instances/sets/__pycache__', 'kernels/__pycache__']
subdir('kernels')

build_flags = ['-O' + get_option('optimization'), common_flags, '-fopenmp', get_option('c_args')]
described_flags = [' '.join(build_flags)]
foreach name, flags : target_flags
  described_flags += flags == [] ? [] : [name + ': ' + ' '.join(flags)]
endforeach

# An archive, such as the sdist, has its commit filled in by git's export-subst.
commit = fs.read('COMMIT').strip()
if commit.startswith('$')
  commit = ''
  git = find_program('git', required: false)
  if git.found() and fs.exists(meson.project_source_root() / '.git')
    commit = run_command(
      [git, '-C', meson.project_source_root()],
      ['describe', '--always', '--dirty', '--abbrev=40', '--exclude=*'],
      check: false,
    ).stdout().strip()
  endif
endif

configure_file(
  input: '_build_facts.py.in',
  output: '_build_facts.py',
  configuration: {
    'VERSION': meson.project_version(),
    'COMMIT': commit,
    'COMPILER': cc.get_id() + ' ' + cc.version(),
    'IS_EMULATED': get_option('emulate_avx512') ? 'True' : 'False',
    'FLAGS': '; '.join(described_flags),
  },
  install_dir: py.get_install_dir() / 'mmas_core',
  install_tag: 'python-runtime',
)

install_subdir(
  meson.current_source_dir(),
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['COMMIT', 'meson.build', 'kernels/meson.build', '_build_facts.py.in'],
  exclude_directories: caches,
)
