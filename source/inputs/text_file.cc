#include "inputs/text_file.h"

#include "base/available_memory.h"
#include "base/require.h"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>

namespace fracdeal::internal::front
{
  std::string read_file(const std::string &path, const std::string &what, const std::size_t limit)
  {
    const std::unique_ptr<std::FILE, int (*)(std::FILE *)> file(std::fopen(path.c_str(), "rb"),
                                                                std::fclose);
    std::string bytes;
    std::error_code has_no_size;
    if (const std::uintmax_t size = std::filesystem::file_size(path, has_no_size); size <= limit)
      bytes.reserve(size);
    std::vector<char> piece(1 << 16);
    while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0)
    {
      bytes.append(piece.data(), std::fread(piece.data(), 1, piece.size(), file.get()));
      FRACDEAL_REQUIRE(bytes.size() <= limit, ExcBadInput, "The ", what, " ", path,
                       " is larger than the limit of ", format_bytes(static_cast<double>(limit)),
                       ".");
    }
    const int error = errno;
    FRACDEAL_REQUIRE(file && std::ferror(file.get()) == 0, ExcBadInput, "Cannot read the ", what,
                     " ", path, ": ", std::strerror(error), ".");
    return bytes;
  }

  std::string decode_text(std::string bytes, const std::string &path)
  {
    std::optional<std::string> text = std::move(bytes);
    if (starts_with(*text, "\xFF\xFE") || starts_with(*text, "\xFE\xFF"))
      text = convert(std::move(*text), "UTF-16", "UTF-8");
    FRACDEAL_REQUIRE(text && text->find('\0') == std::string::npos, ExcBadInput, path,
                     " is no text file, or is damaged or in an encoding with zero bytes, such as "
                     "UTF-32 or UTF-16 without a byte-order mark. Save it as UTF-8.");
    bytes = replaced(std::move(*text), "\uFEFF", "");
    if (!bytes.empty() && bytes.back() == '\x1A') // the end mark of DOS
      bytes.pop_back();
    return replaced(replaced(std::move(bytes), "\r\n", "\n"), "\r", "\n");
  }
} // namespace fracdeal::internal::front
