#pragma once

#include <cstddef>
#include <functional>
#include <string>

namespace fracdeal::app
{
  /// Writes the items [begin, end) of an array. Any thread may call it.
  using WriteItems = std::function<void(std::size_t begin, std::size_t end, unsigned char *bytes)>;

  /// The text of a compressed binary DataArray in VTK's XML files, made on all threads. The array
  /// is never held whole.
  ///
  /// That text is the base64 of a header, and then of the blocks that zlib has compressed. The
  /// header has 32-bit numbers: the count of blocks, the size of one, that of the last, and the
  /// compressed size of each. Up to `most_block_bytes` there is one block, as in the files that
  /// deal.II writes.
  std::string encode_array(std::size_t n_items,
                           std::size_t item_bytes,
                           const WriteItems &write,
                           std::size_t most_block_bytes = std::size_t{1} << 30);
} // namespace fracdeal::app
