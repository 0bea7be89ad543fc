#include "inputs/inputs.h"

#include "inputs/mesh_names.h"

namespace fracdeal::internal::front
{
  Inputs::Inputs(Keys given)
    : keys(std::move(given))
  {
    read_tables(*this);
    const std::string file = keys["Domain/Mesh file"];
    if (file.empty())
      return;

    // The constants may be open, or use the mesh's names, so they are read only if they must be.
    Scope with_constants = scope;
    const Value dimension(keys, "Dimension", with_constants);
    if (std::any_of(dimension.text.begin(), dimension.text.end(),
                    [](const unsigned char letter) { return std::isalpha(letter) != 0; }))
      read_constants(keys, with_constants);
    const auto dim = static_cast<int>(dimension.integer(1, 3));
    blame(keys, "Domain/Mesh file",
          [&] {
            mesh = std::make_shared<const CheckedMesh>(
              CheckedMesh::read(file, dim, keys.is_old_listing));
          });
    add_names(scope, *mesh);
  }

  void blame(const Keys &keys, const std::string &key, const std::function<void()> &f)
  {
    try
    {
      f();
    }
    catch (const ExcBadInput &error)
    {
      throw ExcBadInput(keys.origin(key) + ": " + error.cause());
    }
    catch (const ExcNotSupported &error)
    {
      throw ExcNotSupported(keys.origin(key) + ": " + error.cause());
    }
  }
} // namespace fracdeal::internal::front
