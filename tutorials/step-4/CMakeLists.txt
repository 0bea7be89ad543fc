cmake_minimum_required(VERSION 3.19)
project(step-4 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-4 step-4.cc)
target_link_libraries(step-4 fracdeal::fracdeal)
