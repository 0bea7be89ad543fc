#pragma once

#include <fracdeal/inputs/keys.h>

#include "inputs/expression/parser.h"
#include "inputs/mesh/checked_mesh.h"

namespace fracdeal::internal::front
{
  /// The first stage: the keys, and all files that they name. The constants are still open, and
  /// Parameters gives them values. Nothing changes it, and nothing after it reads a file.
  struct Inputs
  {
    explicit Inputs(Keys given);

    Keys keys;

    /// Null for a box.
    std::shared_ptr<const CheckedMesh> mesh;

    /// The tables, and as constants the names of the mesh.
    Scope scope;
  };

  /// Runs f, and puts a key's origin in front of the cause of bad input that it throws.
  void blame(const Keys &keys, const std::string &key, const std::function<void()> &f);
} // namespace fracdeal::internal::front
