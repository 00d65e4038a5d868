import random

from tests.lsp.programs import LOOPS, PERIODIC, TOY
from tickproof.model.compile import compile_text
from tickproof.workers.framing import LENGTH, Decoder, Encoder


def family(odd_one, limit=900):
    threads = "".join(f"thread t{n} {{ a{n}: @{1 + (n == odd_one)} x{n} = 1; }}\n" for n in range(100))
    return compile_text(f"{threads}assert end(a0) < {limit};").program


def test_any_series_of_programs_arrives_as_it_was_sent():
    programs = [
        *map(family, range(3)),
        family(0, 5),
        *(compile_text(t).program for t in (TOY, LOOPS, PERIODIC)),
    ]
    encoder, decoder, generator = Encoder(), Decoder(), random.Random(1)
    for _ in range(200):
        message = generator.choices(programs, k=generator.randrange(3))
        assert decoder.message(encoder.frame(message)[LENGTH.size :]) == message


def test_only_what_changed_is_sent():
    encoder = Encoder()
    whole, *edits = (len(encoder.frame(each)) for each in (family(0), family(0, 5), family(1, 5)))
    assert max(edits) < whole / 10
