add_executable(network_probe network_probe.c)
target_link_libraries(network_probe PRIVATE sim)
