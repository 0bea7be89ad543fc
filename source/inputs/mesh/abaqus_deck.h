#pragma once

// The syntax of Abaqus's input files, and its types of elements.

#include "inputs/mesh/scanner.h"
#include "inputs/text_file.h"

#include <deque>
#include <filesystem>

namespace fracdeal::internal::front
{
  /// A file and those that it includes, as cards: a line with a keyword, and the data lines below.
  class AbaqusDeck
  {
  public:
    struct Line
    {
      /// The scanner of its file, with errors naming this line.
      Scanner &here() const
      {
        file->point_at(text);
        return *file;
      }

      /// What stands between the commas. A comma at the end starts no field.
      void split(std::vector<std::string_view> &fields) const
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

      std::string_view text;
      Scanner *file;
    };

    struct Card
    {
      bool has(const std::string &name) const { return parameters.count(name) > 0; }

      /// Empty if there is none.
      std::string get(const std::string &name) const
      {
        return has(name) ? parameters.at(name) : "";
      }

      Line head;

      /// This and the names of parameters are in upper case and without blanks.
      std::string keyword;
      std::map<std::string, std::string> parameters;
      std::vector<Line> data;
    };

    AbaqusDeck(std::string text, const std::string &path)
      : job_folder(std::filesystem::path(path).parent_path())
    {
      read(std::move(text), path, 0);
    }

    std::vector<Card> cards;

  private:
    static std::string as_name(const std::string_view text)
    {
      return replaced(replaced(upper_case(text), " ", ""), "\t", "");
    }

    /// A comma at the end continues the line, if a parameter follows.
    static Card read_head(const Line &head)
    {
      std::vector<std::string_view> fields;
      head.split(fields);
      Card card = {head, as_name(fields[0].substr(1)), {}, {}};
      fields.erase(fields.begin());
      for (Line line = head;; line.split(fields))
      {
        for (const std::string_view field : fields)
        {
          const std::size_t equals = std::min(field.find('='), field.size());
          const std::string value = trimmed(field.substr(std::min(equals + 1, field.size())));
          card.parameters[as_name(field.substr(0, equals))] = replaced(value, "\"", "");
        }
        const std::string next = as_name(Scanner(head.file->rest()).line());
        if (line.text.back() != ',' || starts_with(next, "*") ||
            (next.find('=') == std::string::npos && !starts_with(next, "GENERATE")))
          return card;
        line.text = head.file->line();
      }
    }

    void read(std::string text, const std::string &path, const unsigned int depth)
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

    void include(const Card &card, const std::string &beside, const unsigned int depth)
    {
      const Scanner &in = card.head.here();
      in.require(depth <= 8 && files.size() < 10000,
                 "too many files are included. Does one include itself?");

      // Abaqus looks in the job's folder, and other programs beside the file that includes.
      const std::string name = replaced(card.get("INPUT"), "\\", "/");
      std::error_code ignored;
      const std::string path = std::filesystem::is_regular_file(job_folder / name, ignored)
                                 ? job_folder / name
                                 : std::filesystem::path(beside).parent_path() / name;
      in.require(std::filesystem::is_regular_file(path, ignored), "there is no file ",
                 in_quotes(card.get("INPUT")), " to include");
      const std::size_t room = max_mesh_bytes - std::min(n_bytes, max_mesh_bytes);
      read(decode_text(read_file(path, "included file", room), path), path, depth);
    }

    std::filesystem::path job_folder;
    std::deque<std::string> texts;
    std::deque<Scanner> files;
    std::size_t n_bytes = 0;
  };

  /// Of the elements below a card. A point stands for those that are no part of the domain.
  inline ElementType abaqus_type(const AbaqusDeck::Card &card, const int dim)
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

    if (is_one_of(name, "HEATCAP MASS ROTARYI SPRING1 DASHPOT1 DCOUP2D DCOUP3D"))
      return {Shape::point, 1};
    if (is_one_of(name, "SPRING2 SPRINGA DASHPOT2 DASHPOTA CONN2D2 CONN3D2 JOINTC DGAP GAPUNI "
                        "GAPUNIT GAPCYL GAPSPHER"))
      return {Shape::point, 2};
    if (const unsigned int order = nodes_in("SAX DSAX MAX"); order == 1 || order == 2)
      return {Shape::line, order + 1};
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
      return dim == 2 ? ElementType{Shape::quadrilateral, 4} : ElementType{Shape::hexahedron, 8};
    card.head.here().fail(unusable((solid == 6 || solid == 15 ? "wedges"
                                    : solid == 5              ? "pyramids"
                                                              : "these elements") +
                                   (" (type " + in_quotes(name) + ")")));
  }
} // namespace fracdeal::internal::front
