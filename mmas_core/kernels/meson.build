# Each folder's Cython modules, and the C files that they link. A C file named after a target below
# gets that target's flags, and is left out where the machine cannot have it.
folders = {
  'common': {'cython': ['engine', 'geometry']},
  'search': {'cython': ['neighbors', 'searcher', 'spanning'], 'c': ['kdtree', 'local_search']},
  'dense': {'cython': ['dense_engine']},
  'rows': {'cython': ['row_engine', 'backlogs'], 'c': ['portable', 'avx2', 'avx512']},
  'lists': {'cython': ['list_engine'], 'c': ['portable', 'avx2', 'avx512']},
  'roulette': {'cython': ['roulette_engine'], 'c': ['portable', 'avx2', 'avx512']},
  'focus': {
    'cython': ['ants', 'focus_engine', 'job', 'layout', 'population', 'source_tour'],
    'c': ['portable', 'avx2', 'avx512', 'merge', 'greedy', 'crossover', 'edge_counts'],
  },
  'serial': {'cython': ['serial_engine'], 'c': ['scalar']},
}

# Fused operations only where the source asks for them, so that a seed's tour is the same
# whichever compiler built the kernels.
common_flags = ['-ffp-contract=off', '-fno-math-errno', '-fopenmp-simd']
if cc.get_id() == 'clang'
  common_flags += '-gdwarf-4'  # Valgrind 3.19 gives up on Clang's default, which is DWARF 5
endif
common_flags += '-g1'  # lines, for the profiler
avx2_flags = ['-mavx2', '-mfma', '-mbmi', '-mbmi2', '-mlzcnt']
x86_flags = {'avx2': avx2_flags, 'avx512': avx2_flags + ['-mavx512f', '-mprefer-vector-width=512']}
scalar_flags = cc.get_supported_arguments('-fno-tree-vectorize', '-fno-slp-vectorize')
# Without these, the time of `serial` changes by up to 8% with where its short loops happen to land.
scalar_flags += ['-falign-functions=64', '-falign-loops=64']
target_flags = {'scalar': scalar_flags}
target_flags += host_machine.cpu_family() == 'x86_64' ? x86_flags : {}
if get_option('emulate_avx512')
  if not cc.has_header('simde/x86/avx512.h')
    error('Emulating AVX-512 needs SIMDe 0.7.4 or later (Debian: libsimde-dev).')
  endif
  common_flags += '-DMMAS_EMULATED_AVX512'
  # GCC would warn that 64-byte vectors are passed otherwise than with the real instructions.
  target_flags += {'avx512': cc.get_supported_arguments('-Wno-psabi')}
endif

# Memoryviews bring much code with them, which the modules share rather than compile each.
utility = custom_target(
  output: '_cyutility.c',
  command: [meson.get_compiler('cython').cmd_array(), '-3', '--generate-shared=@OUTPUT@'],
)
py.extension_module('_cyutility', utility, subdir: 'mmas_core/kernels', install: true)

caches += 'kernels/ants/__pycache__'
libraries = []
foreach folder, files : folders
  caches += 'kernels' / folder / '__pycache__'
  foreach name : files.get('c', [])
    if name in target_flags or name not in x86_flags
      libraries += static_library(
        folder + '_' + name,
        folder / name + '.c',
        c_args: common_flags + target_flags.get(name, []),
        gnu_symbol_visibility: 'hidden',
      )
    endif
  endforeach
  foreach name : files['cython']
    py.extension_module(
      name,
      folder / name + '.pyx',
      c_args: common_flags,
      cython_args: [
        ['-I', meson.project_source_root(), '--shared=mmas_core.kernels._cyutility'],
        '--line-directives',
        '-Xboundscheck=False,wraparound=False,cdivision=True,initializedcheck=False',
      ],
      link_with: libraries,
      dependencies: [openmp, cc.find_library('m', required: false)],
      subdir: 'mmas_core/kernels' / folder,
      install: true,
    )
  endforeach
endforeach
