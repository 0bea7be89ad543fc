#include "app/mesh/abaqus_deck.h"

#include "app/mesh/readers.h"
#include "app/text_file.h"

#include <filesystem>

namespace fracdeal::app
{
  namespace
  {
    std::string as_name(const std::string_view text)
    {
      return replaced(replaced(upper_case(text), " ", ""), "\t", "");
    }

    void add_parameter(AbaqusDeck::Card &card, const std::string_view field)
    {
      const std::size_t equals = std::min(field.find('='), field.size());
      const std::string_view value =
        without_blanks(field.substr(std::min(equals + 1, field.size())));
      card.parameters[as_name(field.substr(0, equals))] = replaced(std::string(value), "\"", "");
    }

    /// A comma at the end continues the line, if a parameter follows.
    AbaqusDeck::Card read_head(const AbaqusDeck::Line &head)
    {
      std::vector<std::string_view> fields;
      head.split(fields);
      AbaqusDeck::Card card = {head, as_name(fields[0].substr(1)), {}, {}};
      fields.erase(fields.begin());
      for (AbaqusDeck::Line line = head;; line.split(fields))
      {
        for (const std::string_view field : fields)
          add_parameter(card, field);
        const std::string next = as_name(Scanner(head.file->rest()).line());
        if (line.text.back() != ',' || starts_with(next, "*") ||
            (next.find('=') == std::string::npos && !starts_with(next, "GENERATE")))
          return card;
        line.text = head.file->line();
      }
    }
  } // namespace

  void AbaqusDeck::Line::split(std::vector<std::string_view> &fields) const
  {
    fields.clear();
    bool is_quoted = false;
    std::size_t start = 0;
    for (std::size_t k = 0; k < text.size(); ++k)
      if (text[k] == '"')
        is_quoted = !is_quoted;
      else if (text[k] == ',' && !is_quoted)
      {
        fields.push_back(without_blanks(text.substr(start, k - start)));
        start = k + 1;
      }
    if (start < text.size())
      fields.push_back(without_blanks(text.substr(start)));
  }

  AbaqusDeck::AbaqusDeck(std::string text, const std::string &path)
  {
    read(std::move(text), path, 0);
  }

  void AbaqusDeck::read(std::string text, const std::string &path, const unsigned int depth)
  {
    n_bytes += text.size();
    Scanner &in = files.emplace_back(texts.emplace_back(std::move(text)));
    in.source = depth > 0 ? path : "";
    while (!in.at_end())
    {
      const Line line = {in.line(), &in};
      if (starts_with(line.text, "**"))
        continue;
      if (line.text[0] != '*')
      {
        in.require(!cards.empty(), "there is data before any keyword");
        cards.back().data.push_back(line);
        continue;
      }
      const Card card = read_head(line);
      if (card.keyword != "INCLUDE")
        cards.push_back(card);
      if (card.keyword == "INCLUDE" ||
          (card.has("INPUT") && is_one_of(card.keyword, "NODE ELEMENT")))
        include(card, path, depth + 1);
    }
  }

  void AbaqusDeck::include(const Card &card, const std::string &beside, const unsigned int depth)
  {
    const Scanner &in = card.head.here();
    const std::string path = std::filesystem::path(beside).parent_path() / card.get("INPUT");
    in.require(depth <= 8 && files.size() < 10000,
               "too many files are included. Does one include itself?");
    std::error_code ignored;
    in.require(std::filesystem::is_regular_file(path, ignored), "there is no file ",
               in_quotes(card.get("INPUT")), " to include");
    read(
      decode_text(
        read_file(path, "included file", max_mesh_bytes - std::min(n_bytes, max_mesh_bytes)), path),
      path, depth);
  }

  AbaqusType AbaqusType::of(const AbaqusDeck::Card &card, const int dim)
  {
    // A name has a family, the number of nodes, and letters for the way of solving.
    const std::string name = upper_case(card.get("TYPE"));
    const auto nodes_in = [&](const std::string_view families)
    {
      for (Scanner list(families); !list.at_end();)
        if (const std::string_view family = list.word(); starts_with(name, family))
          if (const long n = std::strtol(name.c_str() + family.size(), nullptr, 10);
              n > 0 && n < 100)
            return static_cast<unsigned int>(n);
      return 0U;
    };
    const unsigned int solid =
      nodes_in("C3D DC3D DCC3D AC3D Q3D EC3D FC3D EMC3D COH3D GK3D SC CSS");
    const unsigned int plane = name == "STRI65"
                                 ? 6
                                 : nodes_in("CPS CPE CPEG CAX CGAX DCAX DC2D DCC2D DCCAX AC2D ACAX "
                                            "EMC2D COH2D WARP2D M3D SFM3D S DS STRI");
    const unsigned int rigid = nodes_in("R2D R3D");
    const unsigned int truss = nodes_in("T2D T3D DC1D DCC1D AC1D");
    const unsigned int beam = nodes_in("B2 B3");

    if (solid == 4 || solid == 10)
      return {Shape::tetrahedron, solid};
    if (solid == 8 || solid == 20 || solid == 27)
      return {Shape::hexahedron, solid};
    if (plane == 3 || plane == 6 || rigid == 3)
      return {Shape::triangle, plane + rigid};
    if (plane == 4 || plane == 8 || plane == 9 || rigid == 4)
      return {Shape::quadrilateral, plane + rigid};
    if (truss == 2 || truss == 3 || rigid == 2)
      return {Shape::line, truss + rigid};
    if (beam >= 1 && beam <= 3)
      return {Shape::line, beam == 2 ? 3U : 2U};
    // These do not tell their shape.
    if (dim > 1 && (name.empty() || nodes_in("U VU") > 0))
      return dim == 2 ? AbaqusType{Shape::quadrilateral, 4} : AbaqusType{Shape::hexahedron, 8};
    card.head.here().fail(unusable((solid == 6 || solid == 15 ? "wedges"
                                    : solid == 5              ? "pyramids"
                                                              : "these elements") +
                                   (" (type " + in_quotes(name) + ")")));
  }

  std::vector<FileMesh::Element> abaqus_faces(const FileMesh::Element &element)
  {
    using Corners = std::vector<std::vector<unsigned int>>;
    static const std::map<Shape, std::pair<Shape, Corners>> tables = {
      {Shape::line, {Shape::point, {{0}, {1}}}},
      {Shape::triangle, {Shape::line, {{0, 1}, {1, 2}, {2, 0}}}},
      {Shape::quadrilateral, {Shape::line, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}}},
      {Shape::tetrahedron, {Shape::triangle, {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}}},
      {Shape::hexahedron,
       {Shape::quadrilateral,
        {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}}}}};
    const auto &[shape, table] = tables.at(element.shape);
    std::vector<FileMesh::Element> faces(table.size(), {shape, 0, {}});
    for (std::size_t f = 0; f < table.size(); ++f)
      for (std::size_t v = 0; v < table[f].size(); ++v)
        faces[f].nodes[v] = element.nodes[table[f][v]];
    return faces;
  }
} // namespace fracdeal::app
