/** The fields with which every kind shapes its pods. */
import { Type } from '@sinclair/typebox';

export const workloadFields = {
  suspend: Type.Optional(Type.Boolean({ description: 'Stops the pods of this resource. Its data is kept.' })),
};
