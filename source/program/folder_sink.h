#pragma once

#include "console.h"
#include "output_folder.h"

#include <optional>

namespace fracdeal::program
{
  /// Shows a solve on the console, and writes its results to a folder. Its members may be called
  /// from the thread that takes signals too.
  class FolderSink : public Console
  {
  public:
    /// Without a name, as on all ranks but the first, it writes nothing.
    FolderSink(std::string directory, bool silent);

    void expect(double bytes) override;
    void take_snapshot(std::size_t number, Snapshot snapshot) override;
    void take_result(Result latest) override;

    /// Puts all that it has in place, and gives its summary. With an `error`, that place is
    /// incomplete/. It takes nothing after this. `start` is that of the program.
    Summary finish(const std::string &error, Clock::time_point start);

    /// The time that reading mesh and tables took.
    double read_seconds = 0;

  private:
    void write_snapshot(OutputFolder &to, std::size_t number);
    void write_collection(std::ostream &out) const;

    const std::string directory;
    std::mutex files_mutex;
    std::unique_ptr<OutputFolder> folder;

    /// That of the last snapshot, and its writer.
    std::shared_ptr<const Picture> picture;
    std::optional<VtuWriter> writer;
  };
} // namespace fracdeal::program
