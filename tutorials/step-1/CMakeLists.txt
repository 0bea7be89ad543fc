cmake_minimum_required(VERSION 3.19)
project(step-1 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-1 step-1.cc)
target_link_libraries(step-1 fracdeal::fracdeal)
