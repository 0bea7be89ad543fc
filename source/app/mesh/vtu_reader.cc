// VTK's XML format for unstructured grids.

#include "app/mesh/readers.h"
#include "app/mesh/vtk_grid.h"
#include "app/text_file.h"
#include "base/require.h"

#include <pugixml.hpp>
#define ZLIB_CONST
#include <zlib.h>

#include <cmath>
#include <numeric>

namespace fracdeal::app
{
  namespace
  {
    /// The bytes of an array, as they are or from base64.
    class Bytes
    {
    public:
      Bytes(const std::string_view text, const bool is_base64)
        : text(text)
        , is_base64(is_base64)
      {
      }

      std::string take(const std::size_t n)
      {
        decode(n);
        FRACDEAL_REQUIRE(n <= decoded.size(), ExcBadInput,
                         "Its data ends early. Is the file complete?");
        std::string taken = decoded.substr(0, n);
        decoded.erase(0, n);
        return taken;
      }

      std::string take_all()
      {
        decode(text.size());
        return std::move(decoded);
      }

    private:
      /// VTK encodes the header and the data apart, so padding can stand in the middle.
      void decode(const std::size_t n)
      {
        if (!is_base64)
        {
          decoded = text.substr(0, n);
          text.remove_prefix(decoded.size());
        }
        static const std::array<std::size_t, 256> values = []
        {
          const std::string_view digits =
            "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
          std::array<std::size_t, 256> table = {};
          for (std::size_t letter = 0; letter < table.size(); ++letter)
            table[letter] = digits.find(static_cast<char>(letter));
          return table;
        }();
        for (; decoded.size() < n && !text.empty(); text.remove_prefix(1))
          if (const std::size_t value = values[static_cast<unsigned char>(text[0])]; value < 64)
          {
            bits = bits << 6U | value;
            n_bits += 6;
            if (n_bits >= 8)
              decoded += static_cast<char>(bits >> (n_bits -= 8));
          }
          else if (text[0] == '=')
            n_bits = 0;
          else
            FRACDEAL_REQUIRE(without_blanks(text.substr(0, 1)).empty(), ExcBadInput,
                             "Its data is no base64 at ",
                             in_quotes(std::string(text.substr(0, 10))), ".");
      }

      std::string_view text;
      bool is_base64;
      std::string decoded;
      std::size_t bits = 0;
      unsigned int n_bits = 0;
    };

    /// Appends what zlib or gzip has compressed. Memory grows only as the data proves to be there.
    void inflate_to(std::string &out, const std::string &compressed, const std::size_t limit)
    {
      z_stream stream = {};
      constexpr int either_header = 32;
      int status = inflateInit2(&stream, MAX_WBITS + either_header);
      stream.next_in = reinterpret_cast<const Bytef *>(compressed.data());
      stream.avail_in = compressed.size();
      for (std::array<char, 1 << 15> piece; status == Z_OK && out.size() <= limit;)
      {
        stream.next_out = reinterpret_cast<Bytef *>(piece.data());
        stream.avail_out = piece.size();
        status = inflate(&stream, Z_NO_FLUSH);
        out.append(piece.data(), piece.size() - stream.avail_out);
      }
      inflateEnd(&stream);
      FRACDEAL_REQUIRE(status == Z_STREAM_END, ExcBadInput,
                       "Its compressed data is damaged, or too large.");
    }

    /// Whether no node belongs to two cells, as in the results that deal.II writes.
    bool has_separate_cells(const FileMesh &mesh)
    {
      std::vector<bool> is_used(mesh.nodes.size());
      for (const FileMesh::Element &cell : mesh.elements[mesh.dimension()])
        for (unsigned int v = 0; v < n_corners(cell.shape); ++v)
        {
          if (is_used[cell.nodes[v]])
            return false;
          is_used[cell.nodes[v]] = true;
        }
      return true;
    }

    /// Nodes at exactly the same place become the first of them.
    void join_nodes(FileMesh &mesh)
    {
      std::vector<unsigned int> order(mesh.nodes.size());
      std::iota(order.begin(), order.end(), 0);
      std::vector<unsigned int> joined = order;
      const auto end = std::partition(
        order.begin(), order.end(),
        [&](const unsigned int node)
        { return std::isfinite(mesh.nodes[node][0] + mesh.nodes[node][1] + mesh.nodes[node][2]); });
      order.erase(end, order.end());
      std::sort(order.begin(), order.end(),
                [&](const unsigned int a, const unsigned int b)
                { return std::tie(mesh.nodes[a], a) < std::tie(mesh.nodes[b], b); });
      bool has_joined = false;
      for (std::size_t k = 1; k < order.size(); ++k)
        if (mesh.nodes[order[k]] == mesh.nodes[order[k - 1]])
        {
          joined[order[k]] = joined[order[k - 1]];
          has_joined = true;
        }
      for (std::vector<FileMesh::Element> &elements : mesh.elements)
        for (FileMesh::Element &element : elements)
          for (unsigned int &node : element.nodes)
            node = joined[node];
      if (has_joined)
        mesh.warnings.emplace_back("The mesh's pieces or cells each have nodes of their own. Nodes "
                                   "at the same place have been joined.");
    }

    class XmlReader
    {
    public:
      explicit XmlReader(const std::string_view bytes)
      {
        // Appended data need not be XML, so the parser gets the file without it.
        std::string xml(bytes.substr(0, bytes.find("<AppendedData")));
        if (xml.size() < bytes.size())
        {
          const std::size_t mark = bytes.find('_', xml.size());
          FRACDEAL_REQUIRE(mark != std::string::npos, ExcBadInput,
                           "Its appended data is missing. Is the file complete?");
          appended = bytes.substr(mark + 1);
          xml.append(bytes.substr(xml.size(), mark - xml.size()))
            .append("</AppendedData></VTKFile>");
        }
        const pugi::xml_parse_result result = document.load_buffer(xml.data(), xml.size());
        FRACDEAL_REQUIRE(result, ExcBadInput, "Line ",
                         1 + std::count(xml.begin(),
                                        xml.begin() + std::min<std::ptrdiff_t>(
                                                        result.offset, xml.end() - xml.begin()),
                                        '\n'),
                         ": the XML is damaged or incomplete (", result.description(), ").");
        root = document.child("VTKFile");
        FRACDEAL_REQUIRE(
          root.child("UnstructuredGrid"), ExcBadInput,
          "It holds no UnstructuredGrid of VTK. In ParaView, apply Append Datasets and save that.");
        is_big_endian = attribute(root, "byte_order") == "BigEndian";
      }

      FileMesh read(const int dim) const
      {
        FileMesh mesh;
        std::size_t n_pieces = 0;
        for (const pugi::xml_node piece : root.child("UnstructuredGrid").children("Piece"))
        {
          const std::size_t n_cells = piece.attribute("NumberOfCells").as_uint();
          const pugi::xml_node cells = piece.child("Cells");
          const auto named = [&](const char *name)
          { return cells.find_child_by_attribute("DataArray", "Name", name); };
          if (n_cells == 0 && attribute(piece, "NumberOfCells") == "0" &&
              piece.attribute("NumberOfPoints").as_uint() == 0)
            continue;
          VtkGrid grid;
          grid.points = array(piece.child("Points").child("DataArray"), "Points",
                              3UL * piece.attribute("NumberOfPoints").as_uint());
          grid.types = array(named("types"), "types", n_cells);
          grid.ends = array(named("offsets"), "offsets", n_cells);
          grid.connectivity = array(named("connectivity"), "connectivity", std::nullopt);
          for (const pugi::xml_node data : piece.child("CellData").children("DataArray"))
            if (const std::string name = attribute(data, "Name");
                VtkGrid::holds_ids(name) && VtkNumber::named(attribute(data, "type")))
              grid.ids[name] = array(data, name, std::nullopt);
          grid.drop_non_ids(mesh);
          grid.add_to(mesh, dim);
          ++n_pieces;
        }
        if (n_pieces > 1 || has_separate_cells(mesh))
          join_nodes(mesh);
        return mesh;
      }

      /// The triangulation that deal.II may have saved beside the cells, in base64.
      std::string_view dump() const { return root.child("dealiiData").text().get(); }

    private:
      static std::string attribute(const pugi::xml_node node, const char *name)
      {
        return node.attribute(name).value();
      }

      std::vector<double> array(const pugi::xml_node node,
                                const std::string &name,
                                const std::optional<std::size_t> size) const
      {
        FRACDEAL_REQUIRE(node, ExcBadInput, "It lacks the array ", name, ".");
        const std::string format = attribute(node, "format");
        std::vector<double> numbers;
        if (format == "binary" || format == "appended")
        {
          const std::optional<VtkNumber> type = VtkNumber::named(attribute(node, "type"));
          FRACDEAL_REQUIRE(type, ExcBadInput, "Its array ", name, " has the unknown type ",
                           in_quotes(attribute(node, "type")), ".");
          const std::size_t offset =
            std::min<std::size_t>(node.attribute("offset").as_ullong(), appended.size());
          numbers = type->decode(
            unpack(format == "binary"
                     ? Bytes(node.text().get(), true)
                     : Bytes(appended.substr(offset),
                             attribute(root.child("AppendedData"), "encoding") != "raw")),
            is_big_endian);
        }
        else
          for (const pugi::xml_node child : node.children())
          {
            Scanner in(child.value());
            in.source = "the array " + name;
            while (!in.at_end())
              numbers.push_back(in.real());
          }
        FRACDEAL_REQUIRE(!size || numbers.size() == *size, ExcBadInput, "Its array ", name, " has ",
                         numbers.size(), " numbers instead of ", *size, ".");
        return numbers;
      }

      /// A header gives the size of the data, or of each of its compressed blocks.
      std::string unpack(Bytes bytes) const
      {
        const VtkNumber header_type = {'u', attribute(root, "header_type") == "UInt64" ? 8U : 4U};
        const auto header = [&](const std::size_t n)
        {
          std::vector<std::size_t> sizes;
          for (const double size :
               header_type.decode(bytes.take(n * header_type.size), is_big_endian))
          {
            FRACDEAL_REQUIRE(size >= 0 && size <= max_mesh_bytes, ExcBadInput,
                             "The header of one of its arrays is damaged.");
            sizes.push_back(static_cast<std::size_t>(size));
          }
          return sizes;
        };
        const std::string compressor = attribute(root, "compressor");
        if (compressor.empty())
          return bytes.take(header(1)[0]);
        FRACDEAL_REQUIRE(compressor == "vtkZLibDataCompressor", ExcBadInput, "It is compressed by ",
                         in_quotes(compressor), ". Save it with ZLib or without compression.");
        std::string data;
        for (const std::size_t size : header(header(3)[0]))
          inflate_to(data, bytes.take(size), max_mesh_bytes);
        return data;
      }

      pugi::xml_document document;
      pugi::xml_node root;
      std::string_view appended;
      bool is_big_endian = false;
    };
  } // namespace

  FileMesh read_vtu(const std::string_view bytes, const int dim)
  {
    const XmlReader reader(bytes);
    FileMesh mesh = reader.read(dim);
    if (reader.dump().empty())
      return mesh;

    // Only the dump knows which cells are neighbours. deal.II trusts it, so its dimension and its
    // checksum are checked first.
    mesh.require_dimension(dim);
    for (const internal::Place &node : mesh.nodes)
      for (int d = dim; d < 3; ++d)
        FRACDEAL_REQUIRE(node[d] == 0, ExcBadInput, "Its nodes are not zero in ", "xyz"[d],
                         ", so it is a mesh for a space of more than ", dim, " dimensions.");
    const std::string compressed = Bytes(reader.dump(), true).take_all();
    std::string archive;
    inflate_to(archive, compressed, max_mesh_bytes);
    return read_deal_ii_dump(compressed, dim);
  }
} // namespace fracdeal::app
