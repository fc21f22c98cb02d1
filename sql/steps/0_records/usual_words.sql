-- One row per English, German or Portuguese word for a status, a claim type or an item type, with its meaning (rule 8).
-- The words are written as the formula plain_word gives them.
-- Not stored: it is a constant.
select field, meaning, unnest(string_split(words, ', ')) as word
from (
    values
    ('status', 'approved', 'approved, accepted, paid, settled, closed, credited, completed, partially approved'),
    ('status', 'approved', 'genehmigt, anerkannt, angenommen, akzeptiert, freigegeben, bezahlt, abgeschlossen, erledigt'),
    ('status', 'approved', 'aprovado, aprovada, aceito, aceita, aceite, pago, paga, procedente, encerrado, encerrada'),
    ('status', 'pending', 'pending, open, new, submitted, received, in review, under review, in progress, on hold'),
    ('status', 'pending', 'offen, neu, ausstehend, eingereicht, in bearbeitung, in prüfung, in pruefung'),
    ('status', 'pending', 'pendente, aberto, aberta, em aberto, em análise, em analise, em andamento'),
    ('status', 'rejected', 'rejected, denied, declined, refused, withdrawn, cancelled, canceled, void, voided'),
    ('status', 'rejected', 'abgelehnt, abgewiesen, zurückgewiesen, zurueckgewiesen, storniert, storno'),
    ('status', 'rejected', 'rejeitado, rejeitada, recusado, recusada, negado, negada, reprovado, reprovada'),
    ('status', 'rejected', 'improcedente, cancelado, cancelada'),
    ('claim_type', 'warranty', 'warranty, standard, standard warranty, extended warranty, guarantee'),
    ('claim_type', 'warranty', 'garantie, gewährleistung, gewaehrleistung, garantia, garantia estendida'),
    ('claim_type', 'goodwill', 'goodwill, good will, policy, ex gratia, kulanz, cortesia, boa vontade'),
    ('claim_type', 'campaign', 'campaign, recall, field action, field campaign, service campaign, retrofit'),
    ('claim_type', 'campaign', 'kampagne, aktion, rückruf, rueckruf, feldaktion, serviceaktion, campanha'),
    ('claim_type', 'pre_delivery', 'pre delivery, predelivery, pdi, pre delivery inspection, pre sale'),
    ('claim_type', 'pre_delivery', 'vor auslieferung, vorauslieferung, pré entrega, pre entrega'),
    ('item_type', 'part', 'part, parts, material, spare part, teil, teile, ersatzteil, peça, peca, peças, pecas'),
    ('item_type', 'labour', 'labour, labor, work, arbeit, arbeitszeit, lohn, mão de obra, mao de obra'),
    ('item_type', 'travel', 'travel, call out, mileage, anfahrt, fahrt, fahrtkosten, reise, viagem, deslocamento'),
    ('item_type', 'credit', 'credit, credit note, credit memo, gutschrift, crédito, credito, nota de crédito, estorno'),
    ('item_type', 'other', 'other, misc, miscellaneous, sublet, freight, sonstiges, sonstige, outro, outros')
) as usual (field, meaning, words)
