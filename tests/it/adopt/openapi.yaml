openapi: 3.1.0
info:
  title: Sample orders
  version: "1"
servers:
  - url: https://{host}/api/{version}
    variables:
      host: { default: app.example.test }
      version: { default: v1 }
paths:
  /orders:
    get:
      summary: List orders, such as Zoë’s
      parameters:
        - { name: status, in: query, schema: { type: array } }
        - { name: limit, in: query, schema: { type: integer } }
        - { name: X-Trace, in: header }
      responses:
        200: { description: The orders }
  /orders/{orderId}:
    parameters:
      - $ref: "#/components/parameters/order"
    get: &plain
      responses:
        200: { description: Done }
    put: *plain
    delete: *plain
  /users/{user_id}/files/{name}.{ending}:
    get: *plain
components:
  parameters:
    order:
      name: orderId
      in: path
      schema: { $ref: "#/components/schemas/Id" }
  schemas:
    Id: { type: integer }
