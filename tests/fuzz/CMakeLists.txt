# Every build compiles the targets, so that they keep up with the readers.
add_library(fuzz_targets OBJECT driver.c targets.c)
target_link_libraries(fuzz_targets PUBLIC sim)

if(BLINKSIM_FUZZ)
  add_executable(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE fuzz_targets)
  target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
endif()
