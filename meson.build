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

if host_machine.cpu_family() == 'x86_64'
  py.extension_module(
    '_cpuid',
    'profiling/mmas_profiling/trace/_cpuid.pyx',
    subdir: 'mmas_profiling/trace',
    install: true,
  )
endif

caches = []
foreach folder : ['', 'records', 'contenders', 'analysis', 'study', 'measure', 'gate', 'cluster', 'workflow', 'cli', 'trace']
  caches += folder / '__pycache__'
endforeach

foreach package : ['benchmarks/mmas_bench', 'profiling/mmas_profiling', 'reports/mmas_reports']
  install_subdir(
    package,
    install_dir: py.get_install_dir(),
    install_tag: 'python-runtime',
    exclude_directories: caches,
  )
endforeach
