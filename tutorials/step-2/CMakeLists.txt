cmake_minimum_required(VERSION 3.19)
project(step-2 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-2 step-2.cc)
target_link_libraries(step-2 fracdeal::fracdeal)
