project(
  'mmas-bench',
  'c',
  'cython',
  version: '0.1.0',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

subdir('mmas_core')

profiling = 'profiling/mmas_profiling'
foreach name : host_machine.cpu_family() == 'x86_64' ? ['_cpuid', '_stops'] : []
  py.extension_module(
    name,
    profiling / 'trace' / name + '.pyx',
    subdir: 'mmas_profiling/trace',
    install: true,
  )
endforeach
py.extension_module(
  '_loops',
  [profiling / 'limits/_loops.pyx', profiling / 'limits/loops.c'],
  # A multiply and an add are to be one instruction, and no loop is to depend on where it lands.
  c_args: ['-ffp-contract=fast', '-falign-loops=64'],
  include_directories: profiling / 'limits',
  subdir: 'mmas_profiling/limits',
  install: true,
)

caches = []
foreach folder : ['', 'records', 'contenders', 'analysis', 'study', 'measure', 'gate', 'cluster', 'workflow', 'cli', 'trace', 'spots', 'limits', 'tables', 'items', 'figures', 'answer', 'page', 'wording']
  caches += folder / '__pycache__'
endforeach

foreach package : ['benchmarks/mmas_bench', 'benchmarks/mmas_results', profiling, 'reports/mmas_reports']
  install_subdir(
    package,
    install_dir: py.get_install_dir(),
    install_tag: 'python-runtime',
    exclude_directories: caches,
  )
endforeach
