/** The small schemas that every kind is built from. */
import { Type, type SchemaOptions, type TInteger, type TString, type TUnsafe } from '@sinclair/typebox';

/** A CEL rule on an object. The API server and `headrace validate` evaluate the same text. */
export interface Rule {
  rule: string;
  message: string;
}

export function rules(...list: Rule[]): { 'x-kubernetes-validations': Rule[] } {
  return { 'x-kubernetes-validations': list };
}

export function Choice<const T extends readonly string[]>(values: T, options: SchemaOptions): TUnsafe<T[number]> {
  return Type.Unsafe<T[number]>({ type: 'string', enum: [...values], ...options });
}

export const DURATION_PATTERN = '^[1-9][0-9]{0,5}(ms|s|m|h|d)$';

export function Duration(options: SchemaOptions): TString {
  return Type.String({ pattern: DURATION_PATTERN, maxLength: 8, ...options });
}

export const RESOURCE_NAME_PATTERN = '^[a-z]([-a-z0-9]*[a-z0-9])?$';

/** Leaves room for the longest suffix of a child object's name within Kubernetes' 63 characters. */
export const MAX_RESOURCE_NAME = 52;

export function ResourceName(description: string): TString {
  return Type.String({ description, pattern: RESOURCE_NAME_PATTERN, maxLength: MAX_RESOURCE_NAME });
}

export const COLUMN_NAME_PATTERN = '^[A-Za-z][A-Za-z0-9_]*$';

export function ColumnName(description: string): TString {
  return Type.String({ description, pattern: COLUMN_NAME_PATTERN, maxLength: 63 });
}

export function Replicas(description: string): TInteger {
  return Type.Integer({ description, minimum: 0, maximum: 1024, default: 1 });
}
