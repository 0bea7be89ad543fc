cmake_minimum_required(VERSION 3.19)
project(step-3 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-3 step-3.cc)
target_link_libraries(step-3 fracdeal::fracdeal)
