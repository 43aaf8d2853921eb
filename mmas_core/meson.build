cc = meson.get_compiler('c')
fs = import('fs')

openmp = dependency('openmp', language: 'c', required: false)
if not openmp.found()
  error(cc.get_id(), 'has no OpenMP here. Use GCC (CC=gcc), or install libomp for Clang.')
endif

# Fused operations only where the source asks for them, so that a seed's tour is the same
# whichever compiler built the kernels.
common_flags = ['-ffp-contract=off', '-fno-math-errno', '-fopenmp-simd']
file_flags = {
  'portable': [],
  'serial': cc.get_supported_arguments('-fno-tree-vectorize', '-fno-slp-vectorize'),
}
if host_machine.cpu_family() == 'x86_64'
  avx2_flags = ['-mavx2', '-mfma', '-mbmi', '-mbmi2', '-mlzcnt']
  file_flags += {
    'avx2': avx2_flags,
    'avx512': avx2_flags + ['-mavx512f', '-mprefer-vector-width=512'],
  }
endif

kernel_libraries = []
described_flags = [
  ' '.join(
    ['-O' + get_option('optimization')] + common_flags + ['-fopenmp'] + get_option('c_args'),
  ),
]
foreach name, flags : file_flags
  kernel_libraries += static_library(
    name,
    ['kernels' / name + '.c'] + (name == 'serial' ? [] : ['kernels/lists_' + name + '.c']),
    c_args: common_flags + flags,
    gnu_symbol_visibility: 'hidden',
  )
  described_flags += flags == [] ? [] : [name + ': ' + ' '.join(flags)]
endforeach

py.extension_module(
  '_engine',
  ['kernels/_engine.pyx', 'kernels/dispatch.c', 'kernels/kdtree.c', 'kernels/local_search.c'],
  c_args: common_flags,
  cython_args: ['-I', meson.project_source_root()],
  include_directories: 'kernels',
  link_with: kernel_libraries,
  dependencies: [openmp, cc.find_library('m', required: false)],
  subdir: 'mmas_core/kernels',
  install: true,
)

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
    'FLAGS': '; '.join(described_flags),
  },
  install_dir: py.get_install_dir() / 'mmas_core',
  install_tag: 'python-runtime',
)

install_subdir(
  meson.current_source_dir(),
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['COMMIT', 'meson.build', '_build_facts.py.in'],
  exclude_directories: ['__pycache__', 'instances/__pycache__', 'kernels/__pycache__'],
)
