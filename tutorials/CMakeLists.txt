add_subdirectory(step-1)
