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
    const auto dim = static_cast<int>(Value(keys, "Dimension", scope).integer(1, 3));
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
