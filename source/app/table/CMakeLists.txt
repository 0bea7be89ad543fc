target_sources(fracdeal_app PRIVATE cell.cc csv_file.cc csv_layout.cc table.cc)
