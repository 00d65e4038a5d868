// A tipping-bucket rain gauge for an Arduino Uno. It has two races:
//
//   tickproof check --firmware examples/firmware/rain_gauge
//
// Both go if `loop` reads `lastTip` and calls `takeTips` between `noInterrupts()` and `interrupts()`.

const byte BUCKET_PIN = 2;
const unsigned long REPORT_MS = 60000;

volatile byte tips = 0;              // since the last report
volatile unsigned long lastTip = 0;  // when the bucket last tipped
volatile bool isRaining = false;     // a one-byte flag, which is safe

void onTip() {
  tips++;
  lastTip = millis();
  isRaining = true;
}

byte takeTips() {
  byte taken = tips;
  tips = 0;
  return taken;
}

void setup() {
  Serial.begin(9600);
  pinMode(BUCKET_PIN, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(BUCKET_PIN), onTip, FALLING);
}

void loop() {
  unsigned long since = lastTip;
  byte recent = takeTips();
  if (isRaining && millis() - since > 10 * REPORT_MS) {
    isRaining = false;
  }
  Serial.println(recent * 0.28);
  delay(REPORT_MS);
}
