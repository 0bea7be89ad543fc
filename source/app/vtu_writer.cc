#include "app/vtu_writer.h"

#include "app/encoded_array.h"
#include "base/extent.h"

#include <charconv>
#include <cmath>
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

    template <typename Number>
    std::string encode_places(const Picture &picture)
    {
      return encode<Number>(picture.n_points, 3,
                            [&](const std::size_t point, Number *x)
                            {
                              for (const double coordinate : picture.place(point))
                                *x++ = static_cast<Number>(coordinate);
                            });
    }

    template <typename Number, typename Dof>
    std::string encode_values(const double *values, const std::size_t n_points, const Dof &dof)
    {
      return encode<Number>(n_points, 1,
                            [&](const std::size_t point, Number *u)
                            { *u = static_cast<Number>(values[dof(point)]); });
    }

    constexpr double single_rounding = std::numeric_limits<float>::epsilon() / 2;

    bool is_beyond_single(const double magnitude)
    {
      return magnitude > 1e30 || (magnitude > 0 && magnitude < 1e-30);
    }

    /// Whether single precision would lose more than this fraction of the values' range.
    bool need_double(const double *values, const std::size_t n, const double precision)
    {
      internal::Extent extent;
      extent.add(values, n);
      return single_rounding * extent.magnitude() > precision * extent.width() ||
             is_beyond_single(extent.magnitude());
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

  void Picture::see_cells(const double distance, const double extent)
  {
    needs_double =
      needs_double || single_rounding * distance > 1e-3 * extent || is_beyond_single(extent);
  }

  VtuWriter::VtuWriter(const Picture &picture, const double precision)
    : precision(precision)
    , n_points(picture.n_points)
    , n_cells(picture.n_cells)
    , dof(picture.dof)
    , has_double_places(picture.needs_double)
    , has_long_offsets(n_cells * picture.points_per_cell > std::numeric_limits<std::int32_t>::max())
  {
    places = has_double_places ? encode_places<double>(picture) : encode_places<float>(picture);
    const std::vector<internal::Label> &ids = picture.materials;
    if (std::adjacent_find(ids.begin(), ids.end(), std::not_equal_to<>()) != ids.end())
      materials = encode<internal::Label>(
        n_cells, 1, [&](const std::size_t cell, internal::Label *id) { *id = ids[cell]; });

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
        << "\">\n<UnstructuredGrid>\n<FieldData>\n<DataArray type=\"Float64\" Name=\"TIME\" "
           "NumberOfTuples=\"1\" format=\"ascii\">"
        << exactly(time) << "</DataArray>\n</FieldData>\n<Piece NumberOfPoints=\"" << n_points
        << "\" NumberOfCells=\"" << n_cells << "\">\n<Points>\n";
    write_array(out, has_double_places ? "Float64" : "Float32", "NumberOfComponents=\"3\"", places);
    out << "</Points>\n<Cells>\n";
    write_array(out, "Int32", "Name=\"connectivity\"", connectivity);
    write_array(out, has_long_offsets ? "Int64" : "Int32", "Name=\"offsets\"", offsets);
    write_array(out, "UInt8", "Name=\"types\"", types);
    out << "</Cells>\n";
    if (!materials.empty())
    {
      out << "<CellData>\n";
      write_array(out, "UInt32", "Name=\"material\"", materials);
      out << "</CellData>\n";
    }
    out << "<PointData Scalars=\"u\">\n";
    const bool in_double = need_double(values, n_points, precision);
    write_array(out, in_double ? "Float64" : "Float32", "Name=\"u\"",
                in_double ? encode_values<double>(values, n_points, dof)
                          : encode_values<float>(values, n_points, dof));
    out << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  }
} // namespace fracdeal::app
