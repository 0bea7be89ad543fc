#include "app/comparisons.h"

#include "base/require.h"

#include <cstring>
#include <vector>

namespace fracdeal::app
{
  namespace
  {
    /// What has been read between one pair of parentheses.
    class Level
    {
    public:
      void add(const std::string &text) { operands.back() += text; }

      void add_comparison(const std::string &sign)
      {
        signs.push_back(sign);
        operands.emplace_back();
      }

      /// For a sign that no chain reaches across.
      void end_chain(const std::string &sign)
      {
        std::string chain = operands[0];
        for (std::size_t k = 0; k < signs.size(); ++k)
          chain += (k > 0 ? " && " + operands[k] : "") + signs[k] + operands[k + 1];
        done += (signs.size() > 1 ? '(' + chain + ')' : chain) + sign;
        FRACDEAL_REQUIRE(done.size() < 100'000, ExcBadInput,
                         "Too many chains of comparisons lie within one another.");
        operands = {""};
        signs.clear();
      }

      std::string done;

    private:
      std::vector<std::string> operands = {""};
      std::vector<std::string> signs;
    };
  } // namespace

  std::string without_chains(const std::string &text)
  {
    std::vector<Level> open(1);
    const auto close = [&](const char *parenthesis)
    {
      open.back().end_chain(parenthesis);
      const std::string inner = std::move(open.back().done);
      open.pop_back();
      open.back().add('(' + inner);
    };
    for (std::size_t i = 0; i < text.size(); ++i)
    {
      const std::string letter(1, text[i]);
      if (letter == "(")
        open.emplace_back();
      else if (letter == ")" && open.size() > 1)
        close(")");
      else if (letter == "<" || letter == ">")
        open.back().add_comparison(text[i + 1] == '=' ? letter + text[++i] : letter);
      else if (std::strchr(",?:&|=!", text[i]) != nullptr)
        open.back().end_chain(letter);
      else
        open.back().add(letter);
    }
    while (open.size() > 1)
      close("");
    open[0].end_chain("");
    return open[0].done;
  }
} // namespace fracdeal::app
