// Damaged files are read or refused. scripts/fuzz runs this with the readers under the sanitizers.

#include "discretization/triangulation.h"
#include "inputs/table/doubts.h"
#include "inputs/table/table.h"
#include "support/gmsh_writer.h"
#include "support/mesh_dump.h"

#include <fstream>
#include <random>

namespace fracdeal::test
{
  using namespace internal::front;

  namespace
  {
    /// For each sample.
    int n_trials()
    {
      const char *setting = std::getenv("FRACDEAL_FUZZ");
      return setting != nullptr ? std::stoi(setting) : 300;
    }

    /// One to three changes of the kinds that damage files.
    std::string damaged(std::string bytes, std::mt19937 &random)
    {
      const std::vector<std::string> words = {
        "0",     "1",        "2",   "3",          "4",          "7",
        "15",    "-1",       "99",  "2147483647", "4294967295", "99999999999999999999",
        "1e308", "1e-320",   "nan", "0.5",        "",           ",",
        "x",     "*",        "$",   "\"",         "#",          ";",
        "\t",    "\n",       ":",   "-",          "/",          "PM",
        "UTC+",  "\xE2\x88", "\xEF"};
      for (unsigned int left = 1 + random() % 3; left > 0 && !bytes.empty(); --left)
      {
        const std::size_t at = random() % bytes.size();
        const std::size_t word = bytes.find_last_of(" \n\"=,;:\t", at) + 1;
        const std::size_t line = bytes.rfind('\n', at) + 1;
        const std::size_t line_size = bytes.find('\n', line) + 1 - line;
        switch (random() % 8)
        {
        case 0:
          bytes.resize(at);
          break;
        case 1:
          bytes[at] = static_cast<char>(random());
          break;
        case 2:
          bytes[at] = static_cast<char>(bytes[at] + (random() % 2 == 0 ? 1 : -1));
          break;
        case 3:
          bytes.erase(line, line_size);
          break;
        case 4:
          bytes.insert(bytes.rfind('\n', random() % bytes.size()) + 1,
                       bytes.substr(line, line_size));
          break;
        default:
          bytes.replace(word, bytes.find_first_of(" \n\",;:\t", word) - word,
                        words[random() % words.size()]);
        }
      }
      return bytes;
    }

  } // namespace

  TEST(Fuzz, Meshes)
  {
    std::map<std::string, std::string> files = files_in(samples);
    for (const Export &how : exports)
      files["square" + std::to_string(files.size()) + "." + how.extension] =
        written_by_gmsh(how, Shape::triangle, 1, 2);
    dealii::Triangulation<2> triangulation;
    make_triangulation(triangulation, CheckedMesh::read(samples / "square-7.ucd", 2));
    files["square-dump.vtu"] = dump_of(triangulation);

    std::mt19937 random(1);
    for (const auto &file : files)
      for (int left = n_trials(); left > 0; --left)
        EXPECT_NO_THROW(outcome(
          [&]
          {
            CheckedMesh mesh =
              read(file.first, damaged(file.second, random), dimension_in(file.first));
            dealii::Triangulation<2> plane;
            if (mesh.dim == 2)
              make_triangulation(plane, mesh);
            return mesh;
          }))
          << file.first << ", " << left;
  }

  TEST(Fuzz, Tables)
  {
    std::map<std::string, std::string> files = files_in(samples / "../tables");
    files.insert(
      {{"grid", "x,y,level\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n"},
       {"marks", "sep=;\n\"t\nin s\";level\nd;m\n0;1.234,5\n2,5;\u22123 # dry\n1e1;0,25\n"},
       {"parts", "yr mo dy hr level\n2024 1 31 23 1\n2024 2 1 0 -\n"},
       {"tabs", "t\t\tlevel\n0 days 1:00:00\t\t1\n1 day, 2:00:00\t2\n"},
       {"blanks", "# t [s] level\n0 1.5\n2.5 -3\n2.5 4\n"},
       {"compact", "20240131T0800-03,1\n202402010930-03,2\n"}});
    const Folder folder;
    const std::string path = folder.path / "table.csv";
    const std::vector<std::vector<std::string>> choices = {{}, {"level"}, {"2"}, {"1", "2", "3"}};
    std::mt19937 random(1);
    for (const auto &[name, sample] : files)
      for (int left = n_trials(); left > 0; --left)
      {
        const std::string bytes = damaged(sample, random);
        std::ofstream(path, std::ios::binary) << bytes;
        try
        {
          csv::CsvFile file = csv::read_csv(path, choices[left % choices.size()], std::nullopt);
          csv::drop_codes(file, {1.25});
          csv::refuse_likely_codes(file);
          csv::review(file);
          const Table table(std::move(file));
          for (const double x : {-HUGE_VAL, 0.7, 1e9})
            ASSERT_TRUE(std::isfinite(table(std::array{x, x, x}.data()))) << bytes;
        }
        catch (const ExcBadInput &error)
        {
          ASSERT_TRUE(starts_with(error.cause(), path)) << bytes << error.cause();
        }
      }
  }
} // namespace fracdeal::test
