target_sources(fracdeal_app PRIVATE cell.cc csv_file.cc table.cc)
