# Built by tests/fuzz/run, with clang.
foreach target : ['checkpoint', 'market', 'options']
  executable('fuzz-' + target, target + '.c',
             dependencies: [market_dep],
             link_args: '-fsanitize=fuzzer',
             build_by_default: false)
endforeach
