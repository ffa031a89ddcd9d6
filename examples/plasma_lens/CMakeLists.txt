cmake_minimum_required(VERSION 3.22)
project(plasma_lens LANGUAGES CXX)

find_package(hornbeam 0.1 REQUIRED)
add_executable(plasma_lens main.cpp)
target_link_libraries(plasma_lens PRIVATE hornbeam::hornbeam)
