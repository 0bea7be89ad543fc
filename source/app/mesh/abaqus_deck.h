#pragma once

// The syntax of Abaqus's input files, and its types of elements.

#include "app/mesh/scanner.h"

#include <deque>
#include <map>

namespace fracdeal::app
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
      void split(std::vector<std::string_view> &fields) const;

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

    AbaqusDeck(std::string text, const std::string &path);

    std::vector<Card> cards;

  private:
    void read(std::string text, const std::string &path, unsigned int depth);
    void include(const Card &card, const std::string &beside, unsigned int depth);

    std::deque<std::string> texts;
    std::deque<Scanner> files;
    std::size_t n_bytes = 0;
  };

  struct AbaqusType
  {
    /// Of the elements below a card.
    static AbaqusType of(const AbaqusDeck::Card &card, int dim);

    Shape shape;
    unsigned int n_nodes;
  };

  /// The faces S1, S2, ... of an element, in this order.
  std::vector<FileMesh::Element> abaqus_faces(const FileMesh::Element &element);
} // namespace fracdeal::app
