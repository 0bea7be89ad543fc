#include "inputs/inputs.h"

#include "inputs/key_table.h"
#include "inputs/mesh_names.h"
#include "inputs/table/table.h"

namespace fracdeal::internal::front
{
  Inputs::Inputs(Keys given)
    : keys(std::move(given))
  {
    const Value tables(keys, "Equation/Tables", scope);
    for (const auto &table : tables_in(tables.text, tables.origin))
    {
      const std::string &name = table.first;
      tables.require(!is_reserved(name) && !can_be_hidden(name) && scope.tables.count(name) == 0,
                     "The name '", name, "' is taken.");
      blame(keys, "Equation/Tables",
            [&] { scope.tables[name] = std::make_shared<const Table>(table.second); });
    }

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
          [&] { mesh = std::make_shared<const CheckedMesh>(CheckedMesh::read(file, dim)); });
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
