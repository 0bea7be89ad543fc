cmake_minimum_required(VERSION 3.19)
project(step-6 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-6 step-6.cc)
target_link_libraries(step-6 fracdeal::fracdeal)
