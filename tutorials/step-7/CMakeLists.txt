cmake_minimum_required(VERSION 3.19)
project(step-7 CXX)

if(NOT TARGET fracdeal::fracdeal)
  find_package(fracdeal REQUIRED)
endif()

add_executable(step-7 step-7.cc)
target_link_libraries(step-7 fracdeal::fracdeal)
