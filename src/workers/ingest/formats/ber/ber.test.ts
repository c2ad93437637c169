import { describe, expect, it } from 'vitest';
import * as reading from '../../../../../test/formats/reading.ts';
import { ownFields } from '../../../../pipeline/formats/own-fields.ts';

const { detectedType, typed, values } = reading;
const BER = { type: 'ber' };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const ascii = (text) => Buffer.from(text).toString('hex');
const fault = (pattern) => expect.stringMatching(pattern);

/** An element is [class, number, content], where the content is hexadecimal text or a list of elements. */
const [U, A, C] = [0x00, 0x40, 0x80].map((kind) => (number, content) => [kind, number, content]);

function encode([kind, number, content], indefinite = false) {
  const first = kind | (Array.isArray(content) ? 0x20 : 0);
  const tag =
    number < 31 ? [first | number] : [first | 31, ...(number > 127 ? [0x80 | (number >> 7)] : []), number & 127];
  const body = Array.isArray(content) ? Buffer.concat(content.map((child) => encode(child, indefinite))) : hex(content);
  if (indefinite && Array.isArray(content)) return Buffer.from([...tag, 0x80, ...body, 0, 0]);
  const { length } = body;
  return Buffer.concat([
    Buffer.from([...tag, ...(length < 128 ? [length] : [0x83, length >> 16, length >> 8, length])]),
    body,
  ]);
}

const NOON = '26 03 01 13 00 00 2b 01 00';
const TIME = '2026-03-01T12:00:00Z';
const RECORDS = [
  [
    C(0, [
      C(0, '00'),
      C(1, '00 01 01 21 43 65 87 f9'),
      C(4, '11 83 54 10 32'),
      C(5, '81 00 54 ba f1'),
      C(12, [C(0, 'f001'), C(1, '0002'), C(2, '00 f1 10')]),
      C(23, NOON),
      C(25, '00c8'),
      C(200, 'beef'),
    ]),
    {
      recordType: 'moCallRecord',
      time: TIME,
      recordTypeCode: 0,
      servedIMSI: '001010123456789',
      callingNumber: '450123',
      calledNumber: '0045*#1',
      location: { locationAreaCode: 61_441, cellId: 2, mCCMNC: '00101' },
      answerTime: TIME,
      callDuration: 200,
      200: 'beef',
    },
  ],
  [
    C(6, [C(0, '06'), C(9, '26 03 01 06 30 00 2d 05 30'), C(12, '05 91 54 10 f2')]),
    { recordType: 'moSMSRecord', time: TIME, recordTypeCode: 6, originationTime: TIME, destinationNumber: '45012' },
  ],
  [
    C(79, [
      C(0, '55'),
      C(4, [C(0, 'c0000201')]),
      C(5, 'ffffffff'),
      C(6, [C(2, ascii('192.0.2.7')), C(1, '20010db8000000000000000000000001')]),
      C(7, ascii('internet')),
      C(9, [C(0, [C(0, 'c6336402')])]),
      C(13, NOON),
      C(34, [U(16, [C(1, '0a'), C(12, '0100000000')])]),
    ]),
    {
      recordType: 'pGWRecord',
      time: TIME,
      recordTypeCode: 85,
      pGWAddress: '192.0.2.1',
      chargingID: 4_294_967_295,
      servingNodeAddress: ['192.0.2.7', '2001:db8::1'],
      accessPointNameNI: 'internet',
      servedPDPPDNAddress: '198.51.100.2',
      recordOpeningTime: TIME,
      listOfServiceData: [{ ratingGroup: 10, datavolumeFBCUplink: 2 ** 32 }],
    },
  ],
];
const ELEMENTS = RECORDS.map(([element]) => element);
const EXPECTED = RECORDS.map(([, record]) => record);
const bare = (indefinite = false, filler = '') =>
  Buffer.concat(ELEMENTS.flatMap((element) => [encode(element, indefinite), hex(filler)]));
const wrapped = (elements) => U(16, [C(0, [C(0, NOON)]), C(1, elements), C(2, [C(4, '03')]), C(3, [])]);

function framed(count = 3) {
  const frames = ELEMENTS.map((element, at) => {
    const record = encode(element);
    return Buffer.from([record.length >> 8, record.length, ...(at === 0 ? [0xa3, 0x26] : [0xe3, 0x27, 5]), ...record]);
  });
  const file = Buffer.concat([Buffer.alloc(54), ...frames]);
  file.writeUInt32BE(file.length, 0);
  file.writeUInt32BE(54, 4);
  file.writeUInt32BE(count, 18);
  return file;
}

const FILES = {
  bare: bare(),
  'of indefinite length': bare(true),
  'in blocks filled with 00': bare(false, '000000'),
  'in blocks filled with FF': bare(false, 'ffffffff'),
  'in a TS 32.297 file': framed(),
  "in a vendor's wrapper": encode(wrapped(ELEMENTS)),
  'in a wrapper of indefinite length': encode(wrapped(ELEMENTS), true),
  'in a plain list': encode(U(16, ELEMENTS)),
};

describe('records of TS 32.298', () => {
  it.each(Object.entries(FILES))('are read %s', async (_, file) => {
    expect(await values(file, BER)).toEqual(EXPECTED);
    expect(await detectedType(file)).toBe('ber');
  });

  it('are read from a wrapper that is longer than a record may be', async () => {
    const found = await values(encode(wrapped(Array(12_000).fill(ELEMENTS[2]))), BER);
    expect([found.length, found.at(-1)]).toEqual([12_000, EXPECTED[2]]);
  });

  it('have fields of their own', async () => {
    const [call] = await typed(bare(), BER, ownFields(BER).fields);
    expect(call).toMatchObject({ servedIMSI: '001010123456789', time: TIME, chargingID: null, record: EXPECTED[0] });
  });

  it.each([
    ['a timestamp that is none', C(0, [C(0, '00'), C(23, '26 02 30 13 00 00 2b 01 00')]), /answerTime holds 260230/],
    ['a filler within a number', C(0, [C(0, '00'), C(1, 'f1 21')]), /servedIMSI holds f121/],
  ])('cost only themselves with %s', async (_, element, why) => {
    expect(await values(Buffer.concat([encode(element), bare()]), BER)).toEqual([fault(why), ...EXPECTED]);
  });

  it("are checked against the header's count", async () => {
    expect(await values(framed(4), BER)).toEqual([...EXPECTED, fault(/states 4 records, but it has 3/)]);
  });
});

describe("a vendor's own records", () => {
  const RECORD = C(0, [C(1, '0123 4f'), C(2, [U(16, [C(0, 'ff85')]), U(16, [C(0, '01')])]), A(3, '2143'), U(2, '07')]);
  const BY_TAG = {
    recordType: '0',
    1: '01234f',
    2: { universal16: [{ 0: 'ff85' }, { 0: '01' }] },
    application3: '2143',
    universal2: 7,
  };

  it('go by tag, and are not taken for the built-in record of their tag', async () => {
    expect(await values(encode(RECORD), BER)).toEqual([BY_TAG]);
    expect(await values(encode(wrapped([RECORD, RECORD])), BER)).toEqual([BY_TAG, BY_TAG]);
  });

  it('take names from the resource', async () => {
    const fields = [
      { tag: 1, name: 'caller', type: 'bcd' },
      { tag: 2, name: 'legs', type: 'list' },
      { tag: 0, name: 'level', type: 'integer', parent: 'legs' },
      { tag: 3, class: 'application', name: 'imsi', type: 'tbcd' },
    ];
    const format = { type: 'ber', wrapper: 'application7/1', records: [{ tag: 0, name: 'call', fields }] };
    expect(await values(encode(A(7, [C(0, '01'), C(1, [RECORD])])), format)).toEqual([
      { recordType: 'call', caller: '01234', legs: [{ level: -123 }, { level: 1 }], imsi: '1234', universal2: 7 },
    ]);
    expect(await values(encode(RECORD), format)).toEqual([fault(/no element application7\/1/)]);
  });

  it.each([
    ['a length of gigabytes', hex('a5 84 7f ff ff ff 80 01 00'), /limit of 1 MiB/],
    ['endless nesting', hex('a5 80'.repeat(100_000)), /limit of 32 levels/],
  ])('are refused with %s', async (_, file, why) => {
    expect(await values(file, BER)).toEqual([fault(why)]);
  });
});

const tap = (count) =>
  A(1, [
    A(4, [A(196, ascii('AAA01')), A(182, ascii('BBB02')), A(109, ascii('00007'))]),
    A(5, [A(244, '03')]),
    A(6, [A(234, [A(233, [A(232, '00'), A(231, ascii('+0100'))]), A(233, [A(232, '01'), A(231, ascii('-0500'))])])]),
    A(3, [
      A(9, [
        A(147, [
          A(427, [A(199, [A(129, '00 10 10 12 34 56 78 9f')])]),
          A(89, [A(407, '0045 1f')]),
          A(44, [A(16, ascii('20260301070000')), A(232, '01')]),
          A(223, '3c'),
        ]),
        A(38, [A(39, [A(36, [A(426, [A(218, ascii('11'))])]), A(70, [A(69, [A(64, [A(63, [A(62, '0c')])])])])])]),
      ]),
    ]),
    A(15, [A(43, count)]),
  ]);

describe('a TAP batch', () => {
  const CALL = {
    recordType: 'mobileOriginatedCall',
    time: TIME,
    imsi: '001010123456789',
    calledNumber: '00451',
    callEventStartTimeStamp: TIME,
    totalCallEventDuration: 60,
    basicServiceUsedList: [
      { teleServiceCode: '11', chargeInformationList: [{ chargeDetailList: [{ charge: '0.012' }] }] },
    ],
    sender: 'AAA01',
    recipient: 'BBB02',
    fileSequenceNumber: '00007',
    tapCurrency: 'SDR',
  };

  it.each([false, true])("gives events with the batch's offsets and decimal places (indefinite: %s)", async (open) => {
    expect(await values(encode(tap('01'), open), BER)).toEqual([CALL]);
  });

  it('is checked against its audit, and a notification has no events', async () => {
    expect(await values(encode(tap('02')), BER)).toEqual([CALL, fault(/states 2 records, but it has 1/)]);
    expect(await values(encode(A(2, [A(196, ascii('AAA01'))])), BER)).toEqual([]);
  });
});

describe('any file', () => {
  const ALL = [...Object.values(FILES), encode(tap('01')), encode(tap('01'), true)];
  const CLOSED = [FILES["in a vendor's wrapper"], FILES['in a wrapper of indefinite length'], encode(tap('01'), true)];
  const far = Buffer.concat(Array(400).fill(bare(true, '00')));

  it('gives the same records in any split', () => reading.checkAnySplit(ALL, BER));
  it('does so past the beginning that is looked at whole', () => reading.checkAnySplit([far], BER, 3));
  it('gives the records before a cut', () => reading.checkAnyCut([...CLOSED, framed()], BER, { count: 300 }));
  it('survives any damage', () => reading.checkAnyDamage(ALL, BER, { count: 600 }));
});
