{-# OPTIONS --safe #-}

open import Prelude
import Compaction
import Crdt
import Crdt.Run

-- Over a whole execution, replicas that drop tombstones send the same messages and give the same
-- reads as replicas that keep them.
module Compaction.Properties (n : ℕ) (C : Crdt.Crdt n) (well-behaved : Crdt.Run.WellBehaved n C)
  (K : Compaction.Compactor n C) (faithful : Compaction.Faithful n C K) where

open import Clock n
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (covers⇔seen)
open import Stability.Settled n using (Settled)
open Crdt.Crdt C
open import Crdt.Run n C
open import Crdt.Properties n C using (effects-preserve; run⇒arises; update⇒prepared)
open Compaction.Compactor K
open Compaction.Compacting n C K
open Compaction.Faithful faithful
open WellBehaved well-behaved
open import Convergence n C property4 using (reachable⇒defined)

private variable
  P : Id → Set
  s l l′ : State
  st : Stamp

-- l stands for s, at a replica that is about to write.
record Abreast (P : Id → Set) (s l : State) : Set₁ where
  constructor abreast
  field
    {By} : Tomb → Id → Set
    arises : Arises s
    buried : ∀ {t i} → By t i → Buried t s
    thins : Thins By P s l

abreast-compacts : Compacts P l l′ → Abreast P s l → Abreast P s l′
abreast-compacts (dropping Q sub drops) (abreast a b t) = abreast a b (thins-drop Q _ _ sub drops t)

abreast-prepare : ∀ o st → Abreast P s l → prepare o st l ≡ prepare o st s
abreast-prepare o st = thins-prepare o st _ _ ∘ Abreast.thins

abreast-eval : ∀ q → Abreast P s l → eval q l ≡ eval q s
abreast-eval q = thins-eval q _ _ ∘ Abreast.thins

abreast-mono : {Q : Id → Set} → (∀ {i} → P i → Q i) → Abreast P s l → Abreast Q s l
abreast-mono more (abreast a b t) = abreast a b (thins-mono _ _ (λ by → by) more t)

abreast-effect : ∀ o st {d s′} → prepare o st s ≡ just d → effect d st s ≡ just s′ →
  Abreast P s l → Abreast P s′ (act d st l)
abreast-effect {s} o st {d} made eq (abreast a buried t) = abreast (by-effect d st a eq)
  (λ { (inj₁ old) → buried-stays d st s eq (buried old) ; (inj₂ (new , _)) → buries⇒buried d st s new eq })
  (thins-effect d st s _ (λ by _ → prepared-ignores o st a (buried by) made) eq t)

private
  writes⇒update : ∀ {os ds} → Abreast P s l → Writes P st l os ds →
    ∃ λ t → update os st s ≡ just (ds , t)
  writes⇒update _ finished = _ , refl
  writes⇒update level (tidies step rest) = writes⇒update (abreast-compacts step level) rest
  writes⇒update {st = st} {o ∷ _} level (prepares lean rest) =
    let made = trans (sym (abreast-prepare o st level)) lean
        _ , eq = property3 o st (Abreast.arises level) made
        t , updated = writes⇒update (abreast-effect o st made eq level) rest
    in t , trans (>>=-just⁺ _ made) (trans (>>=-just⁺ _ eq) (>>=-just⁺ _ updated))

  -- The author, at state `own`, has buried all that the receiver may have dropped.
  applies-thins : ∀ {By By′ own ds s′} → (∀ {i} → P i → Covers st i) →
    Arises own → (∀ {t i} → By t i → Covers st i → Buried t own) → Prepared st own ds →
    (∀ {t i} → By t i → By′ t i) → (∀ {t d} → d ∈ ds → Buries d st t → By′ t (idOf st)) →
    effects ds st s ≡ just s′ → Applies P st ds l l′ → Thins By P s l → Thins By′ P s′ l′
  applies-thins _ _ _ _ old _ refl finished = thins-mono _ _ old λ p → p
  applies-thins seen a buried prepared old new eq (tidies (dropping Q sub drops) rest) =
    applies-thins seen a buried prepared old new eq rest ∘ thins-drop Q _ _ sub drops
  applies-thins {st = st} {s} {own = own} {d ∷ _} seen a buried (next o made at-author prepared)
    old new eq (acts rest) =
    let _ , first , others = >>=-just⁻ (effect d st s) eq in
    applies-thins seen (by-effect d st a at-author)
      (λ { (inj₁ by) covers → buried-stays d st own at-author (buried by covers)
         ; (inj₂ (buries , _)) _ → buries⇒buried d st own buries at-author })
      prepared (λ { (inj₁ by) → old by ; (inj₂ (buries , refl)) → new (here refl) buries })
      (new ∘ there) others rest
    ∘ thins-effect d st s _ (λ by p → prepared-ignores o st a (buried by (seen p)) made) first

module _ {e : Execution} {body : Bodies} where
  private
    data Made (H : History) (t : Tomb) : Id → Set where
      made : ∀ {x d} → x ∈ H → d ∈ body x → Buries d (stamp x) t → Made H t (id x)

    all-stay : ∀ {t s′} ds st → effects ds st s ≡ just s′ → Buried t s → Buried t s′
    all-stay {t = t} ds st = effects-preserve (Buried t) (λ d → buried-stays d st _) ds

    effects-bury : ∀ {t d s′} ds st → d ∈ ds → Buries d st t → effects ds st s ≡ just s′ → Buried t s′
    effects-bury {s} (d ∷ ds) st i buries eq with _ , first , rest ← >>=-just⁻ (effect d st s) eq with i
    ... | here refl = all-stay ds st rest (buries⇒buried d st s buries first)
    ... | there j = effects-bury ds st j buries rest

    run-buries : ∀ H {t i} → run body H ≡ just s → Made H t i → Buried t s
    run-buries (m ∷ H) eq (made i j buries) with _ , ran , last ← >>=-just⁻ (run body H) eq with i
    ... | here refl = effects-bury (body m) (stamp m) j buries last
    ... | there k = all-stay (body m) (stamp m) last (run-buries H ran (made k j buries))

    -- `part` is a beginning of the execution, already known to be authored.
    module Within-part {part} (sub : sent part ⊆ sent e) (authored : Authored part body) where
      evolves⇒thins : ∀ {H} → Reachable part H → run body H ≡ just s → Evolves e body H l →
        Thins (Made H) (Settled e H) s l
      evolves⇒thins _ refl started = thins-initial
      evolves⇒thins h ran (compacted before (dropping Q settled drops)) =
        thins-drop Q _ _ settled drops (evolves⇒thins h ran before)
      evolves⇒thins {H = m ∷ H} h@(reachable (t ∷ _) genuine′) eq (applied before steps) =
        let _ , ran , last = >>=-just⁻ (run body H) eq
            _ , ran′ , prepared = authored p
        in thins-mono _ _ (λ by → by) (λ settled {_} q absent → settled q (absent ∘ there))
          (applies-thins (λ settled → settled (sub p) (fresh t)) (run⇒arises body (past m) ran′)
            (λ by → run-buries (past m) ran′ ∘ in-past by) prepared
            (λ { (made i j buries) → made (there i) j buries }) (made (here refl))
            last steps (evolves⇒thins (reachable-tail h) ran before))
        where
        p = genuine′ (here refl)
        in-past : ∀ {tomb i} → Made H tomb i → Covers (stamp m) i → Made (past m) tomb i
        in-past (made i j buries) covers with to (covers⇔seen part (genuine′ (there i)) p) covers
        ... | here refl = ⊥-elim (fresh t i)
        ... | there k = made k j buries

      evolves⇒abreast : ∀ {H} → Reachable part H → Evolves e body H l →
        ∃ λ s → run body H ≡ just s × Abreast (Settled e H) s l
      evolves⇒abreast {H = H} h evolves = let s , ran = reachable⇒defined authored h in
        s , ran , abreast (run⇒arises body H ran) (run-buries H ran) (evolves⇒thins h ran evolves)

      same-update : ∀ {m os} → Reachable part (past m) → WrittenFrom e body m os →
        ∃₂ λ s t → run body (past m) ≡ just s × update os (stamp m) s ≡ just (body m , t)
      same-update h (_ , evolves , writes) =
        let s , ran , level = evolves⇒abreast h evolves
            t , updated = writes⇒update level writes
        in s , t , ran , updated

  authored⇒abreast : Authored e body → ∀ {H} → Reachable e H → Evolves e body H l →
    ∃ λ s → run body H ≡ just s × Abreast (Settled e H) s l
  authored⇒abreast authored = Within-part.evolves⇒abreast {e} (λ i → i) authored

  module _ (written : WrittenCompacting e body) where
    private
      part-authored : ∀ part → sent part ⊆ sent e → Authored part body
      part-authored (deliver part _ _ _ _) sub = part-authored part sub
      part-authored (send part _) sub (there p) = part-authored part (sub ∘ there) p
      part-authored (send part r) sub (here refl) =
        let os , from = written (sub (here refl))
            s , _ , ran , updated = Within-part.same-update (sub ∘ there)
              (part-authored part (sub ∘ there)) (held-reachable part r) from
        in s , ran , proj₁ (update⇒prepared os updated)

    -- So all that is proved of executions of C holds of this one.
    compacting⇒authored : Authored e body
    compacting⇒authored = part-authored e λ i → i

    private module Whole = Within-part {e} (λ i → i) compacting⇒authored

    compacted-abreast : ∀ {H} → Reachable e H → Evolves e body H l →
      ∃ λ s → run body H ≡ just s × Abreast (Settled e H) s l
    compacted-abreast = Whole.evolves⇒abreast

    -- A replica with all its tombstones makes the same message of the same operations.
    compacted-writes-alike : ∀ {m os} → m ∈ sent e → WrittenFrom e body m os →
      ∃₂ λ s t → run body (past m) ≡ just s × update os (stamp m) s ≡ just (body m , t)
    compacted-writes-alike = Whole.same-update ∘ past-reachable e

    -- It also reads the same, and refuses the same next operation.
    compacted-reads-alike : ∀ {H} → Reachable e H → Evolves e body H l →
      ∃ λ s → run body H ≡ just s ×
        (∀ q → eval q l ≡ eval q s) × (∀ o st → prepare o st l ≡ prepare o st s)
    compacted-reads-alike h evolves = let s , ran , level = compacted-abreast h evolves in
      s , ran , (λ q → abreast-eval q level) , λ o st → abreast-prepare o st level
