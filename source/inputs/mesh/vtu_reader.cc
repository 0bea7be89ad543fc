// VTK's XML format for unstructured grids.

#include "inputs/mesh/vtk_grid.h"

#include <deal.II/base/utilities.h>

#include <pugixml.hpp>
#include <zlib.h>

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// The bytes of an array, as they are or from base64.
    struct Bytes
    {
      std::string take(const std::size_t n)
      {
        if (is_base64)
          decode(n - std::min(n, ready.size()));
        else
        {
          ready = text.substr(0, n);
          text.remove_prefix(ready.size());
        }
        FRACDEAL_REQUIRE(n <= ready.size(), ExcBadInput,
                         "Its data ends early. Is the file complete?");
        std::string taken = ready.substr(0, n);
        ready.erase(0, n);
        return taken;
      }

      /// No more than n bytes need: VTK encodes the header and the data apart, so padding can stand
      /// between them.
      void decode(const std::size_t n)
      {
        std::string letters;
        for (; letters.size() < (n + 2) / 3 * 4 && !text.empty(); text.remove_prefix(1))
          if (!is_blank(text[0]))
            letters += text[0];
        letters.resize(letters.size() / 4 * 4);
        try
        {
          const std::vector<unsigned char> bytes = dealii::Utilities::decode_base64(letters);
          ready.append(reinterpret_cast<const char *>(bytes.data()), bytes.size());
        }
        catch (const std::exception &)
        {
          throw ExcBadInput("Its data is no base64 after " + in_quotes(letters) + ".");
        }
      }

      std::string_view text;
      bool is_base64;
      std::string ready = {};
    };

    /// Appends a block that has at most `size` bytes.
    void inflate_to(std::string &out, const std::string &packed, const std::size_t size)
    {
      // zlib shortens nothing by more than this, so a false size takes no memory.
      uLongf room = std::min(size, 1032 * packed.size());
      const std::size_t start = out.size();
      out.resize(start + room);
      const int status = uncompress(reinterpret_cast<Bytef *>(&out[start]), &room,
                                    reinterpret_cast<const Bytef *>(packed.data()), packed.size());
      out.resize(start + room);
      FRACDEAL_REQUIRE(status == Z_OK && out.size() <= max_mesh_bytes, ExcBadInput,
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
      std::vector<unsigned int> joined(mesh.nodes.size());
      std::iota(joined.begin(), joined.end(), 0);
      const auto pairs = mesh.doubled_nodes(joined, 0);
      for (const auto &[node, same] : pairs)
        joined[node] = same;
      for (std::vector<FileMesh::Element> &elements : mesh.elements)
        for (FileMesh::Element &element : elements)
          for (unsigned int &node : element.nodes)
            node = joined[node];
      if (!pairs.empty())
        mesh.warnings.emplace_back("The mesh's pieces or cells each have nodes of their own. Nodes "
                                   "at the same place have been joined.");
    }

    std::string attribute(const pugi::xml_node node, const char *name)
    {
      return node.attribute(name).value();
    }

    /// A header gives the size of the data, or of each of its compressed blocks.
    std::string unpack(Bytes bytes, const pugi::xml_node root, const bool is_big_endian)
    {
      const VtkNumber header_type =
        *VtkNumber::named(attribute(root, "header_type") == "UInt64" ? "UInt64" : "UInt32");
      const auto header = [&](const std::size_t n)
      {
        std::vector<std::size_t> sizes;
        for (const double size :
             header_type.decode(bytes.take(n * header_type.size), is_big_endian))
        {
          FRACDEAL_REQUIRE(size <= max_mesh_bytes, ExcBadInput,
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
      const std::vector<std::size_t> sizes = header(3);
      for (const std::size_t size : header(sizes[0]))
        inflate_to(data, bytes.take(size), std::max(sizes[1], sizes[2]));
      return data;
    }

    std::vector<double> read_array(const pugi::xml_node node,
                                   const std::string_view appended,
                                   const std::string &name,
                                   const std::optional<std::size_t> size)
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
        const pugi::xml_node root = node.root().child("VTKFile");
        const bool is_raw = attribute(root.child("AppendedData"), "encoding") == "raw";
        const bool is_big_endian = attribute(root, "byte_order") == "BigEndian";
        const Bytes bytes = format == "binary" ? Bytes{node.text().get(), true}
                                               : Bytes{appended.substr(offset), !is_raw};
        numbers = type->decode(unpack(bytes, root, is_big_endian), is_big_endian);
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
  } // namespace

  FileMesh read_vtu(const std::string_view bytes, const int dim)
  {
    // Appended data need not be XML, so the parser gets the file without it.
    std::string xml(bytes.substr(0, bytes.find("<AppendedData")));
    std::string_view appended;
    if (xml.size() < bytes.size())
    {
      const std::size_t mark = bytes.find('_', xml.size());
      FRACDEAL_REQUIRE(mark != std::string::npos, ExcBadInput,
                       "Its appended data is missing. Is the file complete?");
      appended = bytes.substr(mark + 1);
      xml.append(bytes.substr(xml.size(), mark - xml.size())).append("</AppendedData></VTKFile>");
    }
    pugi::xml_document document;
    const pugi::xml_parse_result result = document.load_buffer(xml.data(), xml.size());
    Scanner in(xml);
    in.point_at(in.rest().substr(std::min<std::size_t>(result.offset, xml.size())));
    in.require(result, "the XML is damaged or incomplete (", result.description(), ")");
    const pugi::xml_node root = document.child("VTKFile");
    FRACDEAL_REQUIRE(
      root.child("UnstructuredGrid"), ExcBadInput,
      "It holds no UnstructuredGrid of VTK. In ParaView, apply Append Datasets and save that.");

    FileMesh mesh;
    std::size_t n_pieces = 0;
    for (const pugi::xml_node piece : root.child("UnstructuredGrid").children("Piece"))
    {
      const std::size_t n_cells = piece.attribute("NumberOfCells").as_uint();
      const pugi::xml_node cells = piece.child("Cells");
      const auto of_cells = [&](const char *name, const std::optional<std::size_t> size)
      {
        return read_array(cells.find_child_by_attribute("DataArray", "Name", name), appended, name,
                          size);
      };
      if (n_cells == 0 && attribute(piece, "NumberOfCells") == "0" &&
          piece.attribute("NumberOfPoints").as_uint() == 0)
        continue;
      VtkGrid grid;
      grid.points = read_array(piece.child("Points").child("DataArray"), appended, "Points",
                               3UL * piece.attribute("NumberOfPoints").as_uint());
      grid.types = of_cells("types", n_cells);
      grid.ends = of_cells("offsets", n_cells);
      grid.connectivity = of_cells("connectivity", std::nullopt);
      for (const pugi::xml_node data : piece.child("CellData").children("DataArray"))
        if (const std::string name = attribute(data, "Name");
            VtkGrid::may_be_ids(name, attribute(data, "type")) &&
            data.attribute("NumberOfComponents").as_uint(1) <= 1)
          grid.ids[name] = read_array(data, appended, name, std::nullopt);
      grid.add_to(mesh, dim);
      ++n_pieces;
    }
    if (n_pieces > 1 || has_separate_cells(mesh))
      join_nodes(mesh);
    if (root.child("dealiiData").text().empty())
      return mesh;

    // deal.II has saved its triangulation beside the cells. Only that dump knows which cells are
    // neighbours. deal.II trusts it, so its dimension is checked first.
    mesh.require_dimension(dim);
    for (const Place &node : mesh.nodes)
      for (int d = dim; d < 3; ++d)
        FRACDEAL_REQUIRE(node[d] == 0, ExcBadInput, "Its nodes are not zero in ", "xyz"[d],
                         ", so it is a mesh for a space of more than ", dim, " dimensions.");
    return read_deal_ii_dump(bytes, dim);
  }
} // namespace fracdeal::internal::front
