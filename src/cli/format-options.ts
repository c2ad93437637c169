/** The options by which `parse` and `init` are told what they would otherwise detect. */
import { InvalidArgumentError, Option } from 'commander';
import { FORMAT_TYPES, SEPARATOR_PATTERN, type Format } from '../crds/source-format.ts';

export interface FormatFlags extends Pick<Format, 'separator' | 'encoding' | 'recordElement' | 'members'> {
  format?: Format['type'];
}

function separatorOf(text: string): string {
  const separator = text === 'tab' || text === '\\t' ? '\t' : text;
  if (new RegExp(SEPARATOR_PATTERN).test(separator)) return separator;
  throw new InvalidArgumentError('Give one ASCII character, or tab.');
}

export function formatOptions(): Option[] {
  return [
    new Option('--format <type>', 'the format (default: detected)').choices(FORMAT_TYPES),
    new Option('--separator <character>', 'what stands between delimited values')
      .argParser(separatorOf)
      .implies({ format: 'delimited' }),
    new Option('--record-element <name>', 'the XML element that is one record').implies({ format: 'xml' }),
    new Option('--encoding <name>', 'the character set, such as windows-1250'),
    new Option('--members <glob>', 'the files to read within a zip or tar archive'),
  ];
}

/** Has only the settings that were given. */
export function settingsOf({
  format: type,
  separator,
  encoding,
  recordElement,
  members,
}: FormatFlags): Partial<Format> {
  const settings = Object.entries({ type, separator, encoding, recordElement, members });
  return Object.fromEntries(settings.filter(([, value]) => value !== undefined));
}
