#include "app/gmsh_file.h"

#include "app/text_file.h"
#include "base/require.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <unordered_map>

namespace fracdeal::app
{
  namespace
  {
    class Parser
    {
    public:
      Parser(const std::string &text, GmshFile &file)
        : text(text)
        , file(file)
      {
      }

      void read()
      {
        require(enter("MeshFormat"), "$MeshFormat is missing");
        const double version = real();
        require(whole() == 0, "this is a binary Gmsh file. Save it as ASCII");
        require((version >= 2 && version < 3) || version == 4.1, "the format is ", version,
                ". Save it as 2.2 or 4.1");
        in_blocks = version > 4;
        require(!enter("PartitionedEntities"), "the mesh is partitioned. Save it whole");
        if (in_blocks && enter("Entities"))
          read_entities();
        for (const std::string section : {"Nodes", "Elements"})
        {
          FRACDEAL_REQUIRE(text.find("$End" + section) != std::string::npos && enter(section),
                           ExcBadInput, "It lacks $End", section,
                           " or its start. Is the file complete?");
          const std::size_t count = whole();
          skip(in_blocks ? 3 : 0);
          for (std::size_t k = 0; k < count; ++k)
            section == "Nodes" ? read_nodes() : read_elements();
          require(word() == "$End" + section, "expected $End", section, ", since the count is ",
                  count);
        }
      }

    private:
      template <typename... Parts>
      void require(const bool condition, const Parts &...parts) const
      {
        FRACDEAL_REQUIRE(condition, ExcBadInput, "Line ",
                         1 + std::count(text.data(), text.data() + at, '\n'), ": ", parts..., ".");
      }

      bool enter(const std::string &section)
      {
        const std::size_t found = text.find('$' + section);
        at = found != std::string::npos ? found + 1 + section.size() : at;
        return found != std::string::npos;
      }

      std::string_view word()
      {
        const std::size_t first = std::min(text.find_first_not_of(" \t\r\n", at), text.size());
        at = std::min(text.find_first_of(" \t\r\n", first), text.size());
        return std::string_view(text).substr(first, at - first);
      }

      double real()
      {
        const std::string_view token = word();
        const char *end = token.data() + token.size();
        double value = 0;
        const auto result =
          std::from_chars(token.data() + (token.rfind('+', 0) == 0 ? 1 : 0), end, value);
        if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value))
          require(false, "expected a number, but found ", in_quotes(std::string(token)));
        return value;
      }

      /// A sign marks the orientation, which does not matter here.
      unsigned int whole()
      {
        const double value = std::abs(real());
        require(value == std::floor(value) && value < 4e9, "expected a whole number, but found ",
                value);
        return static_cast<unsigned int>(value);
      }

      void skip(const std::size_t n)
      {
        for (std::size_t i = 0; i < n; ++i)
          real();
      }

      void read_entities()
      {
        const unsigned int counts[] = {whole(), whole(), whole(), whole()};
        for (unsigned int dim = 0; dim < 4; ++dim)
          for (unsigned int k = 0; k < counts[dim]; ++k)
          {
            std::vector<unsigned int> &tags = entities[{dim, whole()}];
            skip(dim == 0 ? 3 : 6);
            for (unsigned int n = whole(); n > 0; --n)
              tags.push_back(whole());
            skip(dim > 0 ? whole() : 0);
          }
      }

      /// One node, or one block of them.
      void read_nodes()
      {
        std::size_t count = 1;
        std::size_t n_parameters = 0;
        if (in_blocks)
        {
          const unsigned int header[] = {whole(), whole(), whole(), whole()};
          n_parameters = header[2] != 0 ? header[0] : 0;
          count = header[3];
        }
        for (std::size_t k = 0; k < count; ++k)
        {
          const unsigned int id = whole();
          require(places.emplace(id, places.size()).second, "node ", id, " is defined twice");
        }
        for (std::size_t k = 0; k < count; ++k)
        {
          file.nodes.push_back({real(), real(), real()});
          skip(n_parameters);
        }
      }

      /// One element, or one block of them.
      void read_elements()
      {
        if (!in_blocks)
        {
          skip(1);
          const unsigned int type = whole();
          const unsigned int n_tags = whole();
          const unsigned int tag = n_tags > 0 ? whole() : 0;
          skip(std::max(n_tags, 1U) - 1);
          return read_element(type, {tag});
        }
        const unsigned int header[] = {whole(), whole(), whole(), whole()};
        std::vector<unsigned int> tags = entities[{header[0], header[1]}];
        tags.resize(std::max<std::size_t>(tags.size(), 1));
        for (unsigned int k = 0; k < header[3]; ++k)
        {
          skip(1);
          read_element(header[2], tags);
        }
      }

      void read_element(const unsigned int type, const std::vector<unsigned int> &tags)
      {
        // The dimension, and the place of each of Gmsh's nodes.
        static const std::map<unsigned int, std::pair<unsigned int, std::vector<unsigned int>>>
          types = {{15, {0, {0}}},         {1, {1, {0, 1}}},
                   {2, {2, {0, 1, 2}}},    {3, {2, {0, 1, 3, 2}}},
                   {4, {3, {0, 1, 2, 3}}}, {5, {3, {0, 1, 3, 2, 4, 5, 7, 6}}}};
        require(types.count(type) > 0, "the element type ", type,
                " is none of point, line, triangle, quadrilateral, tetrahedron and hexahedron of "
                "order 1");
        const auto &[dim, order] = types.at(type);
        std::vector<unsigned int> nodes(order.size());
        for (const unsigned int place : order)
        {
          const unsigned int id = whole();
          require(places.count(id) > 0, "node ", id, " is not defined");
          nodes[place] = places[id];
        }
        for (const unsigned int tag : tags)
          file.elements[dim].push_back({nodes, tag});
      }

      const std::string &text;
      GmshFile &file;
      std::size_t at = 0;
      bool in_blocks = false;
      std::map<std::pair<unsigned int, unsigned int>, std::vector<unsigned int>> entities;
      std::unordered_map<unsigned int, unsigned int> places;
    };
  } // namespace

  GmshFile::GmshFile(const std::string &text)
  {
    Parser(text, *this).read();
  }
} // namespace fracdeal::app
