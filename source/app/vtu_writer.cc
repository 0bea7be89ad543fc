#include "app/vtu_writer.h"

#include "app/encoded_array.h"

#include <charconv>
#include <cstring>
#include <limits>
#include <ostream>

namespace fracdeal::app
{
  namespace
  {
    /// An array whose items have `width` numbers each. f(i, numbers) gives item i.
    template <typename Number, typename F>
    std::string encode(const std::size_t n_items, const std::size_t width, const F &f)
    {
      return encode_array(n_items, width * sizeof(Number),
                          [&](const std::size_t begin, const std::size_t end, unsigned char *bytes)
                          {
                            std::vector<Number> numbers((end - begin) * width);
                            for (std::size_t i = begin; i < end; ++i)
                              f(i, &numbers[(i - begin) * width]);
                            std::memcpy(bytes, numbers.data(), numbers.size() * sizeof(Number));
                          });
    }

    /// Where each cell's points end in the connectivity.
    template <typename Number>
    std::string encode_offsets(const Picture &picture)
    {
      return encode<Number>(picture.n_cells, 1,
                            [&](const std::size_t cell, Number *offset) {
                              *offset = static_cast<Number>((cell + 1) * picture.points_per_cell);
                            });
    }

    void
    write_array(std::ostream &out, const char *type, const char *attribute, const std::string &text)
    {
      out << "<DataArray type=\"" << type << "\" " << attribute << " format=\"binary\">\n"
          << text << "\n</DataArray>\n";
    }
  } // namespace

  std::string exactly(const double value)
  {
    char text[32];
    return {text, std::to_chars(std::begin(text), std::end(text), value).ptr};
  }

  void Picture::set_cubes(const int dim)
  {
    cell_type = dim == 1   ? CellType::line
                : dim == 2 ? CellType::quadrilateral
                           : CellType::hexahedron;
    points_per_cell = 1U << dim;
  }

  VtuWriter::VtuWriter(const Picture &picture)
    : n_points(picture.n_points)
    , n_cells(picture.n_cells)
    , dof(picture.dof)
    , has_long_offsets(n_cells * picture.points_per_cell > std::numeric_limits<std::int32_t>::max())
  {
    places = encode<float>(n_points, 3,
                           [&](const std::size_t point, float *x)
                           {
                             for (const double coordinate : picture.place(point))
                               *x++ = static_cast<float>(coordinate);
                           });

    // The program has fewer than 2^31 points, so their numbers read the same with a sign.
    connectivity = encode<internal::Index>(n_cells, picture.points_per_cell, picture.points_of);
    offsets = has_long_offsets ? encode_offsets<std::int64_t>(picture)
                               : encode_offsets<std::int32_t>(picture);
    types = encode<Picture::CellType>(
      n_cells, 1, [&](std::size_t, Picture::CellType *type) { *type = picture.cell_type; });
  }

  void VtuWriter::write(std::ostream &out, const double *values, const double time) const
  {
    out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\" "
           "compressor=\"vtkZLibDataCompressor\" byte_order=\""
        << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian")
        << "\">\n<UnstructuredGrid>\n<FieldData>\n<DataArray type=\"Float32\" Name=\"TIME\" "
           "NumberOfTuples=\"1\" format=\"ascii\">"
        << exactly(time) << "</DataArray>\n</FieldData>\n<Piece NumberOfPoints=\"" << n_points
        << "\" NumberOfCells=\"" << n_cells << "\">\n<Points>\n";
    write_array(out, "Float32", "NumberOfComponents=\"3\"", places);
    out << "</Points>\n<Cells>\n";
    write_array(out, "Int32", "Name=\"connectivity\"", connectivity);
    write_array(out, has_long_offsets ? "Int64" : "Int32", "Name=\"offsets\"", offsets);
    write_array(out, "UInt8", "Name=\"types\"", types);
    out << "</Cells>\n<PointData Scalars=\"u\">\n";
    write_array(out, "Float32", "Name=\"u\"",
                encode<float>(n_points, 1,
                              [&](const std::size_t point, float *u)
                              { *u = static_cast<float>(values[dof(point)]); }));
    out << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  }
} // namespace fracdeal::app
