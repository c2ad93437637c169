/** The JSON bodies of requests. The routes check them by these schemas, and OpenAPI shows the same ones. */
import { Type, type Static, type TSchema } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';

const CLOSED = { additionalProperties: false };

export const SqlBody = Type.Object({ sql: Type.String() }, CLOSED);

export const ErasureBody = Type.Object(
  { key: Type.String(), fields: Type.Optional(Type.Array(Type.String(), { minItems: 1 })) },
  CLOSED,
);

/** Undefined if the text is not JSON of that schema. */
export function parseBody<T extends TSchema>(schema: T, text: string): Static<T> | undefined {
  try {
    const body: unknown = JSON.parse(text);
    return Value.Check(schema, body) ? body : undefined;
  } catch {
    return undefined;
  }
}
