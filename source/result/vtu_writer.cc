#include <fracdeal/result/vtu_writer.h>

#include "base/communicator.h"
#include "base/extent.h"
#include "base/parallel.h"
#include "base/require.h"
#include "inputs/text.h"
#include "space/field.h"
#include "space/vector_block.h"

#include <zlib.h>

#include <ostream>

namespace fracdeal
{
  using namespace internal;

  namespace
  {
    /// What one task compresses.
    constexpr std::size_t block_bytes = std::size_t{1} << 18;

    /// Each three bytes become four letters of six bits, and = fills up the last group. deal.II's
    /// encode_base64() takes several times as long.
    void append_base64(std::string &out, const void *data, const std::size_t n)
    {
      constexpr const char *letters =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      const auto *bytes = static_cast<const unsigned char *>(data);
      const std::size_t start = out.size();
      out.resize(start + 4 * divide_up(n, 3));
      for_chunks(n, 3 * block_bytes,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   char *text = &out[start + begin / 3 * 4];
                   for (std::size_t i = begin; i < end; i += 3)
                   {
                     const auto byte = [&](const std::size_t k)
                     { return i + k < end ? bytes[i + k] : 0; };
                     const int group = byte(0) << 16 | byte(1) << 8 | byte(2);
                     for (std::size_t k = 0; k < 4; ++k)
                       *text++ = i + k <= end ? letters[group >> (18 - 6 * k) & 63] : '=';
                   }
                 });
    }

    std::string compressed(const void *data, const std::size_t n)
    {
      uLongf size = compressBound(n);
      std::vector<Bytef> packed(size);
      const int status =
        compress2(packed.data(), &size, static_cast<const Bytef *>(data), n, Z_BEST_SPEED);
      FRACDEAL_REQUIRE(status == Z_OK, ExcNotEnoughMemory, "zlib has the status ", status, ".");
      return {reinterpret_cast<const char *>(packed.data()), size};
    }

    /// A DataArray whose items have `width` numbers each. f(i, numbers) gives item i, on any
    /// thread. The array is never held whole.
    ///
    /// Its text is the base64 of a header, and then of the blocks that zlib has compressed. The
    /// header has the count of blocks, the size of one, that of the last, and the compressed size
    /// of each.
    template <typename Number, typename F>
    std::string data_array(const std::string &type,
                           const std::string &attribute,
                           const std::size_t n_items,
                           const std::size_t width,
                           const F &f)
    {
      const std::size_t item_bytes = width * sizeof(Number);
      const std::size_t per_block = std::min(n_items, divide_up(block_bytes, item_bytes));
      std::vector<std::string> blocks(divide_up(n_items, per_block));
      for_chunks(n_items, per_block,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   std::vector<Number> numbers((end - begin) * width);
                   for (std::size_t i = begin; i < end; ++i)
                     f(i, &numbers[(i - begin) * width]);
                   blocks[begin / per_block] =
                     compressed(numbers.data(), (end - begin) * item_bytes);
                 });

      std::vector<std::uint32_t> header;
      for (const std::size_t size :
           {blocks.size(), per_block * item_bytes, ((n_items - 1) % per_block + 1) * item_bytes})
        header.push_back(static_cast<std::uint32_t>(size));
      std::string bytes;
      for (const std::string &block : blocks)
      {
        header.push_back(static_cast<std::uint32_t>(block.size()));
        bytes += block;
      }
      std::string text = "<DataArray type=\"" + type + "\" " + attribute + " format=\"binary\">\n";
      text.reserve(4 * divide_up(4 * header.size() + bytes.size(), 3) + 200);
      append_base64(text, header.data(), 4 * header.size());
      append_base64(text, bytes.data(), bytes.size());
      text += "\n</DataArray>\n";
      return text;
    }

    /// The same in single or double precision.
    template <typename... Arguments>
    std::string real_array(const bool in_double, const Arguments &...arguments)
    {
      return in_double ? data_array<double>("Float64", arguments...)
                       : data_array<float>("Float32", arguments...);
    }
  } // namespace

  VtuWriter::VtuWriter(const Picture &picture)
  {
    const std::size_t n_points = picture.n_points;
    const std::size_t n_cells = picture.n_cells;
    const std::size_t width = picture.points_per_cell;
    const auto place = [&](const std::size_t point, auto *x)
    { std::copy_n(picture.place(point).begin(), 3, x); };
    const auto end = [&](const std::size_t cell, auto *offset) { *offset = (cell + 1) * width; };
    const auto type = [&](std::size_t, Picture::CellType *number) { *number = picture.cell_type; };
    const auto material = [&](const std::size_t cell, auto *id) { *id = picture.materials[cell]; };

    grid = message("<Piece NumberOfPoints=\"", n_points, "\" NumberOfCells=\"", n_cells,
                   "\">\n<Points>\n");
    grid += real_array(picture.needs_double, "NumberOfComponents=\"3\"", n_points, 3, place);
    grid += "</Points>\n<Cells>\n";

    // The program has fewer than 2^31 points, so their numbers read the same with a sign.
    grid += data_array<Index>("Int32", "Name=\"connectivity\"", n_cells, width, picture.points_of);
    grid += n_cells * width > std::numeric_limits<std::int32_t>::max()
              ? data_array<std::uint64_t>("Int64", "Name=\"offsets\"", n_cells, 1, end)
              : data_array<std::uint32_t>("Int32", "Name=\"offsets\"", n_cells, 1, end);
    grid += data_array<Picture::CellType>("UInt8", "Name=\"types\"", n_cells, 1, type);
    grid += "</Cells>\n";
    const std::vector<Label> &ids = picture.materials;
    if (std::adjacent_find(ids.begin(), ids.end(), std::not_equal_to<>()) != ids.end())
      grid += "<CellData>\n" +
              data_array<Label>("UInt32", "Name=\"material\"", n_cells, 1, material) +
              "</CellData>\n";
  }

  void VtuWriter::write(std::ostream &out,
                        const std::vector<double> &values,
                        const double time,
                        const double precision) const
  {
    // Single precision must not lose more than `precision` of the values' range.
    const Extent extent = Extent::of(values.data(), values.size());
    const bool in_double =
      Picture::is_beyond_single(extent.magnitude(), precision * extent.width());
    const auto value = [&](const std::size_t point, auto *u) { std::copy_n(&values[point], 1, u); };
    out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\" "
           "compressor=\"vtkZLibDataCompressor\" byte_order=\""
        << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian")
        << "\">\n<UnstructuredGrid>\n<FieldData>\n<DataArray type=\"Float64\" Name=\"TIME\" "
           "NumberOfTuples=\"1\" format=\"ascii\">"
        << front::exactly(time) << "</DataArray>\n</FieldData>\n"
        << grid << "<PointData Scalars=\"u\">\n"
        << real_array(in_double, "Name=\"u\"", values.size(), 1, value)
        << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  }
} // namespace fracdeal
