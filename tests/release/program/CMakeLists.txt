# Written against release 2a9cb53, and never to be changed. It knows Hornbeam only as it is installed.
cmake_minimum_required(VERSION 3.22)
project(program LANGUAGES CXX)

find_package(hornbeam 0.1 REQUIRED)
add_executable(program main.cpp)
target_link_libraries(program PRIVATE hornbeam::hornbeam)
