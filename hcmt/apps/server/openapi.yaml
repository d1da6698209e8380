openapi: 3.0.3
info:
  title: hcmt
  version: set when it is served
  description: >-
    Statistical machine translation, for clients of LibreTranslate and of Apertium. Any parameter may come as
    JSON, in a form or in the query. A language may be given by any code or name.
paths:
  /translate:
    post:
      summary: Translate a text, or a list of texts
      requestBody:
        required: true
        content:
          application/json: &translation
            schema:
              type: object
              required: [q, source, target]
              properties:
                q: &texts
                  oneOf: [{type: string}, {type: array, items: {type: string}, maxItems: 1000}]
                source: &source {type: string, description: "A language, or auto", example: auto}
                target: &target {type: string, example: en}
                format: {type: string, enum: [text, html], default: text}
                alternatives: {type: integer, minimum: 0, default: 0, description: At most 20 are given}
                api_key: &key {type: string, description: Needed only if the server has keys}
          application/x-www-form-urlencoded: *translation
      responses:
        "200":
          description: If q is a list, each field is a list with an item for each text
          content:
            application/json:
              schema:
                type: object
                required: [translatedText]
                properties:
                  translatedText: *texts
                  detectedLanguage:
                    description: Present if source is auto
                    oneOf:
                      - $ref: "#/components/schemas/Detection"
                      - &detections {type: array, items: {$ref: "#/components/schemas/Detection"}}
                  alternatives: {type: array, items: *texts, description: Present if any were asked for}
        default: &refusal {$ref: "#/components/responses/Refusal"}
    get:
      summary: Translate a text, as Apertium does
      parameters:
        - {name: q, in: query, required: true, schema: {type: string}}
        - {name: langpair, in: query, required: true, schema: {type: string, example: de|en}}
        - {name: format, in: query, schema: {type: string, enum: [txt, html]}}
        - {name: key, in: query, schema: *key}
      responses:
        "200":
          description: The translation
          content:
            application/json:
              schema:
                type: object
                properties:
                  responseData: {type: object, properties: {translatedText: {type: string}}}
                  responseDetails: {type: string, nullable: true}
                  responseStatus: {type: integer}
        default: *refusal
  /translate_file:
    post:
      summary: Translate a document, whose format its name's extension shows
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema: &upload
              type: object
              required: [file, source, target]
              properties:
                file: {type: string, format: binary}
                source: *source
                target: *target
                encoding: {type: string, description: Needed only if the file's own cannot be told}
                api_key: *key
      responses:
        "200":
          description: Where the translation waits for half an hour. Once it is fetched, it may go sooner
          content:
            application/json:
              schema: {type: object, properties: {translatedFileUrl: {type: string, format: uri}}}
        default: *refusal
  /download_file/{token}:
    get:
      summary: Fetch a translated document
      parameters: [{name: token, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: The document
          content: {application/octet-stream: {schema: {type: string, format: binary}}}
        default: *refusal
  /detect:
    post:
      summary: Tell which of the served languages a text is in
      requestBody:
        required: true
        content:
          application/json: &detection
            schema: {type: object, required: [q], properties: {q: *texts, api_key: *key}}
          application/x-www-form-urlencoded: *detection
      responses:
        "200":
          description: The likeliest language first
          content: {application/json: {schema: *detections}}
        default: *refusal
  /suggest:
    post:
      summary: Teach the model a correction, if the server has serve.suggestions=true
      requestBody:
        required: true
        content:
          application/json: &correction
            schema:
              type: object
              required: [q, s, source, target]
              properties:
                q: {type: string, description: The source text}
                s: {type: string, description: "Its translation, line for line"}
                source: *source
                target: *target
                api_key: *key
          application/x-www-form-urlencoded: *correction
      responses:
        "200":
          description: The correction is saved
          content: {application/json: {schema: {type: object, properties: {success: {type: boolean}}}}}
        default: *refusal
  /corrections:
    post:
      summary: List or search the corrections, the newest first. It is allowed as /suggest is, and answers GET too
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [source, target]
              properties:
                search: {type: string, description: Text that either side must hold}
                offset: {type: integer, minimum: 0, default: 0}
                limit: {type: integer, minimum: 1, maximum: 1000, default: 100}
                source: *source
                target: *target
                api_key: *key
      responses:
        "200":
          description: Some of those that were found, and how many were
          content:
            application/json:
              schema:
                type: object
                properties:
                  corrections:
                    type: array
                    items: {type: object, properties: {q: {type: string}, s: {type: string}}}
                  total: {type: integer}
        default: *refusal
  /corrections/edit:
    post:
      summary: Give a listed correction another translation. It is allowed as /suggest is
      requestBody: {required: true, content: {application/json: *correction}}
      responses:
        "200":
          description: The correction is saved
          content:
            application/json:
              schema:
                type: object
                properties:
                  needsTraining: &untrained
                    type: boolean
                    description: The rules hold words of a correction that is gone, until the next training
        default: *refusal
  /corrections/delete:
    post:
      summary: Delete the corrections of these sources. It is allowed as /suggest is
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [q, source, target]
              properties: {q: *texts, source: *source, target: *target, api_key: *key}
      responses:
        "200":
          description: How many of them had one
          content:
            application/json:
              schema: {type: object, properties: {deleted: {type: integer}, needsTraining: *untrained}}
        default: *refusal
  /corrections/export:
    post:
      summary: Fetch all corrections as TMX. It is allowed as /suggest is, and answers GET too
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [source, target]
              properties: {source: *source, target: *target, api_key: *key}
      responses:
        "200":
          description: The translation memory
          content: {application/x-tmx+xml: {schema: {type: string}}}
        default: *refusal
  /details:
    post:
      summary: Translate a text, with each line's word links, chunks, confidences and alternatives
      requestBody:
        required: true
        content:
          application/json: &inspection
            schema:
              type: object
              required: [q, source, target]
              properties: {q: {type: string}, source: *source, target: *target, api_key: *key}
          application/x-www-form-urlencoded: *inspection
      responses:
        "200":
          description: The languages that were used, and the lines that are not blank
          content:
            application/json:
              schema:
                type: object
                properties:
                  source: {type: string}
                  target: {type: string}
                  lines:
                    type: array
                    items: {type: object, description: "What details= writes, and a list of alternatives"}
                  gaps: &strings {type: array, items: {type: string}}
        default: *refusal
  /review/open:
    post:
      summary: Cut a document into segments and sentences, and translate nothing. The server keeps none of it
      requestBody: {required: true, content: {multipart/form-data: {schema: *upload}}}
      responses:
        "200":
          description: The languages that were used, and the segments, whose markup stands as inline codes
          content:
            application/json:
              schema:
                type: object
                properties:
                  source: {type: string}
                  target: {type: string}
                  segments:
                    type: array
                    items:
                      type: object
                      properties:
                        text: {type: string}
                        context: {type: string, description: "A message's key, or empty"}
                        markup: {type: object, description: "How the file spells each code, if that is short"}
                        present: {type: string, nullable: true, description: "Its translation, marked for review"}
                        finished: {type: string, nullable: true, description: Another entry's translation of it}
                        sentences:
                          type: array
                          items:
                            type: object
                            properties:
                              text: {type: string}
                              placeholders: *strings
                              numbered: {<<: *strings, description: Their spellings if they change places}
                              hasBranches: {type: boolean, description: It is a message with plurals or choices}
                        gaps: {<<: *strings, description: What goes round the sentences' translations}
                  gaps: {<<: *strings, description: "Of plain text only: what stands round the segments"}
                  warnings: *strings
        default: *refusal
  /review/write:
    post:
      summary: Write a document with the given translations of its segments
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              allOf:
                - *upload
                - type: object
                  required: [segments]
                  properties:
                    segments:
                      type: array
                      description: As JSON, with an item for each segment that /review/open gave
                      items:
                        type: object
                        required: [source, text]
                        properties:
                          source: {type: string}
                          text: {type: string}
                          edited: {type: boolean, description: A person typed it}
                          confirmed: {type: boolean, description: It is not marked for review}
                          confidence: {type: number, description: "For the entry's note, like the next three"}
                          unknown: *strings
                          guessed: *strings
                          dropped: *strings
      responses:
        "200":
          description: As for /translate_file, with what its reviewer should know
          content:
            application/json:
              schema:
                type: object
                properties: {translatedFileUrl: {type: string, format: uri}, warnings: *strings}
        default: *refusal
  /languages:
    get:
      summary: List the served languages, each with those that it is translated to
      responses:
        "200":
          description: The languages
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  properties: {code: {type: string}, name: {type: string}, targets: *strings}
  /listPairs:
    get:
      summary: List the served language pairs, as Apertium does
      responses:
        "200":
          description: The pairs
          content:
            application/json:
              schema:
                type: object
                properties:
                  responseData:
                    type: array
                    items:
                      type: object
                      properties: {sourceLanguage: {type: string}, targetLanguage: {type: string}}
                  responseDetails: {type: string, nullable: true}
                  responseStatus: {type: integer}
  /frontend/settings:
    get:
      summary: Tell a user interface what the server offers
      responses:
        "200":
          description: The settings
          content:
            application/json:
              schema:
                type: object
                properties:
                  apiKeys: {type: boolean}
                  keyRequired: {type: boolean}
                  charLimit: {type: integer}
                  frontendTimeout: {type: integer, description: Milliseconds to wait after a keystroke}
                  suggestions: {type: boolean}
                  filesTranslation: {type: boolean}
                  supportedFilesFormat: *strings
                  language:
                    type: object
                    properties:
                      source: &language
                        type: object
                        properties: {code: {type: string}, name: {type: string}}
                      target: *language
  /health:
    get:
      summary: Show that the server is up
      responses:
        "200":
          description: It is
          content: {application/json: {schema: {type: object, properties: {status: {type: string}}}}}
components:
  schemas:
    Detection:
      type: object
      properties:
        language: {type: string}
        confidence: {type: number, minimum: 0, maximum: 100}
  responses:
    Refusal:
      description: >-
        400 for a faulty request or a missing key; 403 for a wrong key, a foreign page or a suggestion that is
        not wanted; 408 for a body that stalls; 409 for segments that are not the file's; 413 for a body or an
        unpacked file that is too large; 503 when the queue is full, or too many files wait to be fetched.
      content:
        application/json:
          schema: {type: object, required: [error], properties: {error: {type: string}}}
